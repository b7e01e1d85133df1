//! Engine against engine.

use modelc_runtime::engine::AUDITS;
use modelc_runtime::interface::program::Cell;
use modelc_runtime::interface::spec::{Op, Variable};
use modelc_runtime::report::Row;
use modelc_runtime::{Engine, Estimate, Options, Report, Value};

use crate::{Subject, options, scaled};

/// Standard errors by which two estimates must differ to be looked at again, and to fail then.
const SUSPECT: f64 = 3.5;
const GUILTY: f64 = 4.5;

/// The second look takes this many times the runs.
const CLOSER: u64 = 8;

/// The half-width of an interval at this confidence is three standard errors.
const CONFIDENCE: f64 = 0.9973;

/// Every compiled engine estimates each measure that has a horizon as the reference engine does,
/// from `runs` runs.
pub fn assert_engines_agree(subject: &Subject, runs: u64) {
    let runs = scaled(runs);
    assert_agree(subject, false, |options, is_closer| {
        let is_compiled = options.engine != Engine::Reference;
        options.replications(runs * if is_closer { CLOSER } else { 1 + u64::from(is_compiled) })
    });
}

/// The same for the measures of the long run. Each engine has as many events, so that what is left
/// of the start weighs alike on all.
pub fn assert_long_runs_agree(subject: &Subject, events: u64) {
    let events = scaled(events);
    assert_agree(subject, true, |options, is_closer| {
        options.events(events * if is_closer { CLOSER } else { 1 })
    });
}

fn assert_agree(
    subject: &Subject,
    of_long_run: bool,
    with_work: impl Fn(Options, bool) -> Options,
) {
    let spec = subject.program(Engine::Auto).spec();
    let is_long_run = |op: &Op| {
        let Op::Statistic(statistic) = op else { return false };
        matches!(
            spec.statistics[statistic.index()].variable,
            Variable::Steady(_) | Variable::Passage { .. }
        )
    };
    let measures =
        spec.measures.iter().filter(|it| it.formula.iter().any(is_long_run) == of_long_run);
    let measures: Vec<_> = measures.map(|measure| measure.name.to_owned()).collect();
    if measures.is_empty() {
        return;
    }
    let estimate = |engine, is_closer, seed| {
        let mut options = with_work(options(engine).confidence(CONFIDENCE).seed(seed), is_closer);
        options.measures = measures.clone();
        let report = subject.estimate_audited(&options);
        report.unwrap_or_else(|error| panic!("{} on {engine:?}: {error}", subject.path.display()))
    };
    let reference = estimate(Engine::Reference, false, 1);
    let mut closer_reference = None;
    for engine in subject.compiled_engines("") {
        if differences(&reference, &estimate(engine, false, 2), SUSPECT, of_long_run).is_empty() {
            continue;
        }
        let reference =
            closer_reference.get_or_insert_with(|| estimate(Engine::Reference, true, 3));
        let wrong = differences(reference, &estimate(engine, true, 4), GUILTY, of_long_run);
        assert!(
            wrong.is_empty(),
            "{} on {engine:?}:\n{}",
            subject.path.display(),
            wrong.join("\n")
        );
    }
}

fn differences(
    reference: &Report,
    other: &Report,
    standard_errors: f64,
    of_long_run: bool,
) -> Vec<String> {
    let mut found = Vec::new();
    for measure in &reference.measures {
        for (Row { time, estimate: a, .. }, b) in measure.rows.iter().zip(other.rows(&measure.name))
        {
            let b = &b.estimate;
            // A random model need not settle, and an estimate that says so claims nothing.
            if of_long_run && [a, b].iter().any(|it| !it.converged) {
                continue;
            }
            let (lesser, greater) = if a.value < b.value { (a, b) } else { (b, a) };
            let error =
                reach(lesser, lesser.high, greater).hypot(reach(greater, greater.low, lesser));
            let allowed = standard_errors * error / 3.0 + 1e-9 * a.value.abs();
            let both_missing = a.value.is_nan() && b.value.is_nan();
            if !(both_missing || greater.value - lesser.value <= allowed) {
                found.push(format!("{} at {time:?} is {b}; the reference gives {a}", measure.name));
            }
        }
    }
    found
}

/// How far an interval reaches to one side. What was never seen has no such end, and is taken to
/// be as uncertain as the other estimate, so that it cannot agree with everything.
fn reach(estimate: &Estimate, end: Option<f64>, other: &Estimate) -> f64 {
    let own = end.map(|end| (end - estimate.value).abs());
    own.unwrap_or(if other.half_width().is_finite() { other.half_width() } else { 0.0 })
}

/// A run takes the same course in one call, in many, and step by step, and again after a restart.
/// On an engine that the other tests leave out, it takes the course that it took on the one before.
pub fn assert_runs_repeat(subject: &Subject, until: f64) {
    let (tested, mut before) = (subject.engines(""), Vec::new());
    for engine in [Engine::Reference, Engine::Ordinary, Engine::Symbolic, Engine::Extended] {
        let mut courses = Vec::new();
        let (mut run, accumulator) = (subject.start(engine).unwrap(), &mut subject.accumulator());
        for seed in 0..scaled(4) {
            let ends = [0, 1, 2].map(|way| {
                // The checking mode would only see the same steps again.
                AUDITS.set(way == 0);
                run.restart(seed).unwrap();
                match way {
                    0 => {}
                    1 => (0..20).for_each(|part| {
                        run.advance(until * f64::from(part) / 20.0, 2, accumulator).unwrap();
                    }),
                    _ => while run.step(until, accumulator).unwrap().is_some() {},
                }
                run.advance(until, u64::MAX, accumulator).unwrap();
                (run.effort().events, run.marking())
            });
            AUDITS.set(true);
            // Motion is cut where a call ends, which changes the count of its segments and the
            // last digits of the levels.
            let is_same = |end: &(u64, Vec<Cell>)| match subject.has_fluid() {
                true => is_near(&end.1, &ends[0].1) && is_near(&ends[0].1, &end.1),
                false => *end == ends[0],
            };
            assert!(ends.iter().all(is_same), "seed {seed} on {engine:?}: {ends:#?}");
            courses.push(ends);
        }
        assert!(tested.contains(&engine) || courses == before, "{engine:?} needs tests of its own");
        before = courses;
    }
}

/// Each cell of `marking` has its value in `other`, or nearly if that is a real.
fn is_near(marking: &[Cell], other: &[Cell]) -> bool {
    marking.iter().all(|cell| {
        let twin = other.iter().find(|it| (it.place, &it.index) == (cell.place, &cell.index));
        match (cell.value, twin.map_or(Value::Real(0.0), |twin| twin.value)) {
            (Value::Real(x), Value::Real(y)) => (x - y).abs() <= 1e-6 * x.abs().max(1.0),
            (x, y) => x == y,
        }
    })
}
