//! Prints the table of `docs/rare-events.md`: for each rare answer, the median time to 10% on one
//! thread, and how many of the 95% intervals cover it.
//!
//! `cargo bench -p modelc-tests --bench rare -- SEEDS [MODEL…]`

use std::time::Duration;

use modelc_runtime::Options;
use modelc_tests::{Answer, Subject};

const ANSWERS: &str = include_str!("../models/rare/answers.tsv");

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let seeds = words.first().map_or(5, |word| word.parse().expect("a number of seeds"));
    let models = words.get(1..).unwrap_or_default();
    println!("| Model | Measure | Value | Seconds | Converged | Covered |\n|{}", "---|".repeat(6));
    for subject in rare::subjects() {
        if models.is_empty() || models.iter().any(|model| model == subject.name()) {
            let answers = Answer::of(ANSWERS, subject.name());
            answers.iter().filter(|it| it.is_rare()).for_each(|it| row(&subject, it, seeds));
        }
    }
}

fn row(subject: &Subject, answer: &Answer, seeds: u64) {
    let options = Options::default().precision(0.1).threads(1).max_time(Duration::from_secs(120));
    let (mut times, mut converged, mut covered) = (Vec::new(), 0, 0);
    for seed in 1..=seeds {
        let options = options.clone().seed(seed).measure(answer.measure);
        let report = subject.estimate(answer.parameters, &options).unwrap();
        let found = report.estimate(answer.measure);
        converged += u64::from(found.converged);
        covered += u64::from(found.converged && found.covers(answer.value));
        times.push(report.stats.seconds);
    }
    times.sort_by(f64::total_cmp);
    let Answer { parameters, measure, value, .. } = answer;
    let (name, median) = (subject.name(), times[times.len() / 2]);
    println!(
        "| {name} {parameters} | {measure} | {value:.1e} | {median:.1} | {converged} | {covered} |"
    );
}

mod rare {
    macro_rules! check {
        ($name:ident, $subject:expr) => {};
    }
    include!(concat!(env!("OUT_DIR"), "/rare.rs"));
}
