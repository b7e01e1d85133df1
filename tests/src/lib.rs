//! What the tests share.

mod agreement;
mod answer;
mod lanes;

use std::path::Path;

pub use agreement::{assert_engines_agree, assert_long_runs_agree, assert_runs_repeat};
pub use answer::Answer;
pub use lanes::assert_lanes_follow;
use modelc_compiler::front::{self, Request};
use modelc_compiler::model::DimKind;
use modelc_compiler::plan::{Plan, RepNode};
use modelc_compiler::reference::Interpreter;
use modelc_runtime::cli::Sweep;
use modelc_runtime::engine::AUDITS;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::Fault;
use modelc_runtime::interface::program::{Program, Trajectory};
use modelc_runtime::{Engine, Error, Options, Report, Value};

/// Includes a group of models that `build.rs` has compiled, and makes a test of each, which calls
/// the function with its [`Subject`].
#[macro_export]
macro_rules! test_each_model {
    ($group:literal, $test:expr) => {
        #[allow(unused_macros)]
        macro_rules! check {
            ($name:ident, $subject:expr) => {
                #[test]
                fn $name() {
                    $test(&$subject);
                }
            };
        }
        include!(concat!(env!("OUT_DIR"), "/", $group, ".rs"));

        // With `MODELC_TEST_MODELS`, a group may be empty.
        const _: fn(&$crate::Subject) = $test;
    };
}

const AUDITED_EVENTS: u64 = 2000;

/// An amount of work, or an eighth of it in a study of many seeds, which sets `MODELC_TEST_BRIEF`.
pub fn scaled(work: u64) -> u64 {
    if std::env::var_os("MODELC_TEST_BRIEF").is_some() { work.div_ceil(8) } else { work }
}

/// A model on every engine.
pub struct Subject {
    pub path: &'static Path,
    compiled: &'static dyn Program,
    interpreted: Interpreter,
    distinct_engines: &'static [Engine],
}

impl Subject {
    pub fn new(path: &'static str, compiled: &'static dyn Program) -> Subject {
        let path = Path::new(path);
        let model = front::load(path, &Request::default()).unwrap().model;
        let distinct_engines = distinct_engines(&Plan::best(&model));
        Subject { path, compiled, interpreted: Interpreter::new(model), distinct_engines }
    }

    /// With another default for a parameter, on the reference engine alone.
    pub fn with_reference_at(&self, name: &str, value: &str) -> Subject {
        let request =
            Request { overrides: vec![(name.into(), value.into())], ..Request::default() };
        let model = front::load(self.path, &request).unwrap().model;
        Subject { interpreted: Interpreter::new(model), ..*self }
    }

    pub fn name(&self) -> &'static str {
        self.compiled.spec().name
    }

    pub fn text(&self) -> &'static str {
        self.compiled.spec().files[0].text
    }

    pub fn has_fluid(&self) -> bool {
        self.text().lines().any(|line| line.trim_start().starts_with("fluid "))
    }

    pub fn program(&self, engine: Engine) -> &dyn Program {
        if engine == Engine::Reference { &self.interpreted } else { self.compiled }
    }

    /// Reads parameters such as `N=4 load=0.15`.
    pub fn given(&self, parameters: &str) -> Vec<Option<Value>> {
        let pairs = parameters.split_whitespace().map(|pair| pair.split_once('=').unwrap());
        let pairs: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
        Sweep::single_point(self.compiled.spec(), &pairs).unwrap()
    }

    /// The compiled engines, but for those that leave this model to another one.
    pub fn compiled_engines(&self, parameters: &str) -> Vec<Engine> {
        let mut engines = Vec::new();
        for &asked in self.distinct_engines.iter().chain(&[Engine::Auto]) {
            let engine = self.compiled.prepare(&self.given(parameters), asked).unwrap().engine();
            if !engines.contains(&engine) {
                engines.push(engine);
            }
        }
        engines
    }

    pub fn engines(&self, parameters: &str) -> Vec<Engine> {
        [vec![Engine::Reference], self.compiled_engines(parameters)].concat()
    }

    /// A run at time 0, with the default parameters.
    pub fn start(&self, engine: Engine) -> Result<Box<dyn Trajectory>, Fault> {
        let mut run = self.program(engine).prepare(&self.given(""), engine)?.trajectory();
        run.restart(1)?;
        Ok(run)
    }

    /// An accumulator that wants nothing.
    pub fn accumulator(&self) -> Accumulator {
        Accumulator::new(self.compiled.spec().rewards.len(), self.compiled.spec().conditions.len())
    }

    /// A few runs in the checking mode, if the model was compiled with it, and then all without.
    pub fn estimate_audited(&self, options: &Options) -> Result<Report, Error> {
        if options.engine != Engine::Reference {
            let mut few = options.clone().events(scaled(AUDITED_EVENTS));
            few.replications = None;
            self.estimate("", &few)?;
        }
        AUDITS.set(false);
        let report = self.estimate("", options);
        AUDITS.set(true);
        report
    }

    pub fn estimate(&self, parameters: &str, options: &Options) -> Result<Report, Error> {
        modelc_runtime::estimate(self.program(options.engine), &self.given(parameters), options)
    }
}

/// The compiled engines, but for one that would run the same code on the same state as the one
/// before it. [`assert_runs_repeat`] checks that it does.
fn distinct_engines(plan: &Plan) -> &'static [Engine] {
    let has_subclasses = |node: &RepNode| match &plan.model.dims[node.dim].kind {
        DimKind::Colours { subclasses, .. } => subclasses.len() > 1,
        DimKind::Index | DimKind::Replicas { .. } => false,
    };
    if plan.draws_late || plan.rep_nodes.iter().any(has_subclasses) {
        &[Engine::Ordinary, Engine::Symbolic, Engine::Extended]
    } else if plan.rep_nodes.is_empty() {
        &[Engine::Ordinary]
    } else {
        &[Engine::Ordinary, Engine::Symbolic]
    }
}

/// Options for a test: its result does not depend on the clock, and a true value lies outside its
/// interval for one seed in 100,000.
pub fn options(engine: Engine) -> Options {
    Options::default().engine(engine).confidence(0.99999).threads(1).max_time(Default::default())
}
