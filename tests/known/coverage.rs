//! How often a 95% interval holds the true value, sequential stopping included.
//!
//! With `MODELC_COVERAGE_SEEDS=1000` and `--nocapture` this is the study in `docs/statistics.md`.

use std::f64::consts::E;
use std::time::Duration;

use modelc_runtime::Options;
use modelc_tests::{Subject, test_each_model};

const QUICK_SEEDS: u64 = 40;

test_each_model!("coverage", study);

/// Parameters, measure and true value. Each model gives its formula, or is in `answers.tsv`.
fn cases(model: &str) -> Vec<(&'static str, &'static str, f64)> {
    match model {
        "queue" => vec![("", "length", 8.997585511), ("arrivals=0.5 K=9", "full", 1.0 / 1023.0)],
        "lognormal" => vec![("", "length", 0.6 + 0.36 * E / 0.8)],
        "slow_ring" => vec![("", "busy", 40.0 / 79.0)],
        "network" => vec![("", "wait", 0.2097629487)],
        "pair" => vec![
            ("", "lifetime", 65.0),
            ("mending=0", "long_life", -10.0 * (1.0 - 0.9f64.sqrt()).ln()),
            ("", "long_spell", 5.0 * 20f64.ln()),
        ],
        _ => panic!("{model} has no true values"),
    }
}

fn study(subject: &Subject) {
    let seeds = std::env::var("MODELC_COVERAGE_SEEDS").map_or(QUICK_SEEDS, |n| n.parse().unwrap());
    // Three standard deviations below 95%, which for 1,000 seeds is 93%.
    let least = (0.95 * seeds as f64 - 3.0 * (0.95 * 0.05 * seeds as f64).sqrt()).ceil() as u64;
    for (parameters, measure, truth) in cases(subject.name()) {
        let options = Options::default().precision(0.05).max_time(Duration::ZERO).measure(measure);
        let (mut covered, mut events) = (0, 0);
        for seed in 1..=seeds {
            let report = subject.estimate(parameters, &options.clone().seed(seed)).unwrap();
            let estimate = report.estimate(measure);
            assert!(estimate.converged && estimate.half_width() <= 0.05 * estimate.value);
            covered += u64::from(estimate.covers(truth));
            events += report.stats.events.unwrap();
        }
        let (name, events) = (subject.name(), events / seeds);
        println!("{name} {measure}: {covered} of {seeds} covered, {events} events on average");
        assert!(covered >= least, "{measure} was covered {covered} times in {seeds}");
    }
}
