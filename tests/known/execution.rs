//! What a model means. A comment after each measure gives its values, one for each time:
//! `// = 2, 3` for those that every run gives, and `// ~ 0.75` for a mean.

use modelc_runtime::{Engine, Estimate, Options};
use modelc_tests::{Subject, options, test_each_model};

test_each_model!("execution", confirm);

/// The solver is tested on these too.
mod everywhere {
    modelc_tests::test_each_model!("everywhere", super::confirm);
}

/// Runs for the values that never vary, which may still be reached in several ways.
const RUNS: u64 = 32;
const FLUID_RUNS: u64 = 2;

/// The share by which such a value may be off: by rounding, or where levels follow curves, by the
/// error of many steps of integration.
const ROUNDING: f64 = 1e-9;
const INTEGRATION: f64 = 1e-7;

/// In place of a precision: the reference engine follows levels slowly, and a value that never
/// varies keeps any engine looking for an exception.
const FLUID_EVENTS: u64 = 5_000;

/// A draw from a mixture is slow, and the least sample of the stopping rule is far more than the
/// precision needs.
const MIXTURE_RUNS: u64 = 30_000;

fn confirm(subject: &Subject) {
    if subject.name() == "fluid_sawtooth" {
        crate::fluid::motion_counts_as_events(subject);
    }
    if subject.name() == "fluid_arrivals" {
        crate::fluid::levels_arrive_from_any_start(subject);
    }
    let (exact, means) = (expected(subject, "// ="), expected(subject, "// ~"));
    assert_eq!(exact.len() + means.len(), subject.text().matches("\nmeasure ").count());
    for engine in subject.engines("") {
        let runs = if subject.has_fluid() { FLUID_RUNS } else { RUNS };
        let is_curved = matches!(subject.name(), "fluid_curves" | "fluid_narrow");
        let share = if is_curved { INTEGRATION } else { ROUNDING };
        let is_exact = |found: &Estimate, value: f64| (found.value - value).abs() <= share * value;
        compare(subject, options(engine).replications(runs), &exact, is_exact);
        let has_budget = matches!(subject.name(), "fluid_sawtooth" | "fluid_lake")
            || (subject.has_fluid() && engine == Engine::Reference);
        let options = match (subject.has_fluid(), has_budget) {
            (_, true) => options(engine).events(FLUID_EVENTS),
            _ if subject.name() == "general_distributions" => options(engine).absolute(0.012),
            (true, _) => options(engine).precision(0.05).absolute(0.015),
            _ => options(engine).precision(0.05).absolute(0.03),
        };
        let has_mixtures = subject.name() == "weighted_arcs_and_mixtures";
        let options = if has_mixtures { options.replications(MIXTURE_RUNS) } else { options };
        let covers = |found: &Estimate, value: f64| {
            let is_bounded = found.low.is_some() && found.high.is_some();
            let is_precise = !has_mixtures || found.half_width() <= (0.05 * value).max(0.03);
            (found.converged || (has_budget && is_bounded)) && is_precise && found.covers(value)
        };
        compare(subject, options, &means, covers);
    }
}

fn expected(subject: &Subject, mark: &str) -> Vec<(&'static str, Vec<f64>)> {
    let entry = |line: &'static str| {
        let (measure, values) = line.strip_prefix("measure ")?.split_once(mark)?;
        let values = values.split(',').map(|value| value.trim().parse().unwrap());
        Some((measure.split(' ').next()?, values.collect()))
    };
    subject.text().lines().filter_map(entry).collect()
}

fn compare(
    subject: &Subject,
    mut options: Options,
    expected: &[(&str, Vec<f64>)],
    agrees: impl Fn(&Estimate, f64) -> bool,
) {
    if expected.is_empty() {
        return;
    }
    options.measures = expected.iter().map(|(name, _)| name.to_string()).collect();
    let report = subject.estimate_audited(&options).unwrap();
    let mut wrong = Vec::new();
    for (name, values) in expected {
        assert_eq!(report.rows(name).len(), values.len(), "the points of {name}");
        for (row, &value) in report.rows(name).iter().zip(values) {
            if !agrees(&row.estimate, value) {
                wrong.push(format!("{name} is {}, not {value}", row.estimate));
            }
        }
    }
    assert!(wrong.is_empty(), "on {:?}:\n{}", options.engine, wrong.join("\n"));
}
