//! The numerical solvers, against known answers and against simulation.

#![cfg_attr(not(all_models), allow(dead_code))]

#[cfg(all_models)]
mod answers;
mod everywhere;
#[cfg(all_models)]
mod exact;
#[cfg(all_models)]
mod fluid;
mod random;
#[cfg(all_models)]
mod refusals;

use modelc_runtime::cli::Sweep;
use modelc_runtime::solve::net::Solvable;
use modelc_runtime::solve::{Settings, Solution, Watch, solve};
use modelc_runtime::{Engine, Error, Options, Report};

/// A model that `build.rs` has compiled for the solvers.
struct Model {
    path: &'static str,
    solver: &'static dyn Solvable,
}

impl Model {
    fn named<'a>(models: &'a [Model], name: &str) -> &'a Model {
        models.iter().find(|model| model.solver.spec().name == name).unwrap()
    }

    /// Reads parameters such as `N=4 load=0.15`.
    fn try_solve(
        &self,
        parameters: &str,
        options: &Options,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let pairs = parameters.split_whitespace().map(|pair| pair.split_once('=').unwrap());
        let pairs: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
        let given = Sweep::single_point(self.solver.spec(), &pairs).unwrap();
        let options = options.clone().max_time(Default::default());
        solve(self.solver, &given, &options, settings, Watch::silent())
    }

    fn solve(&self, parameters: &str, engine: Engine) -> Report {
        let options = Options::default().engine(engine);
        self.try_solve(parameters, &options, &Settings::default()).unwrap().report
    }

    /// The name and values of each measure, from the comment after it: `// = 2, 3` or `// ~ 0.75`.
    fn expected(&self) -> Vec<(&'static str, Vec<f64>)> {
        let measures =
            self.solver.spec().files[0].text.lines().filter_map(|l| l.strip_prefix("measure "));
        let entry = |line: &'static str| {
            let values = line.split_once("// ").unwrap().1[1..].split(',');
            (line.split(' ').next().unwrap(), values.map(|v| v.trim().parse().unwrap()).collect())
        };
        measures.map(entry).collect()
    }
}

fn steps(time: f64, fluid: f64) -> Settings {
    Settings { time_step: Some(time), fluid_step: Some(fluid), ..Settings::default() }
}
