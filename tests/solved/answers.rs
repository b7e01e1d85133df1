//! The examples against `answers.tsv`, whose values come from an independent implementation.

use modelc_runtime::solve::Settings;
use modelc_runtime::{Engine, Options, Report};

use crate::{Model, steps};

include!(concat!(env!("OUT_DIR"), "/solvers_examples.rs"));

struct Answer {
    model: &'static str,
    parameters: &'static str,
    measure: &'static str,
    time: Option<f64>,
    value: f64,
    standard_error: f64,
    source: &'static str,
}

fn answers() -> Vec<Answer> {
    let rows = include_str!("../answers.tsv").lines().skip(1);
    rows.map(|line| line.split('\t').collect::<Vec<_>>())
        .map(|row| Answer {
            model: row[0].trim_end_matches(".san"),
            parameters: row[1],
            measure: row[2],
            time: row[3].parse().ok(),
            value: row[4].parse().unwrap(),
            standard_error: row[5].parse().unwrap(),
            source: row[6],
        })
        .collect()
}

fn confirm(report: &Report, answer: &Answer, share: f64) {
    let Answer { model, parameters, measure, time, value, standard_error, .. } = answer;
    let found = &report.rows(measure).iter().find(|row| row.time == *time).unwrap().estimate;
    assert!(
        found.converged && (found.value - value).abs() <= share * value + 3.0 * standard_error,
        "{measure} of {model} at {time:?} with `{parameters}` is {found}, not {value}"
    );
}

#[test]
fn every_markov_chain_is_reproduced_with_and_without_lumping() {
    let mut chains = answers();
    chains.retain(|answer| answer.source.starts_with("Markov chain"));
    assert_eq!(chains.len(), 58);
    for answers in chains.chunk_by(|a, b| (a.model, a.parameters) == (b.model, b.parameters)) {
        let Answer { model, parameters, source, .. } = answers[0];
        let markings = source.split(' ').find_map(|word| word.parse().ok());
        for engine in [Engine::Ordinary, Engine::Auto] {
            let report = Model::named(MODELS, model).solve(parameters, engine);
            answers.iter().for_each(|answer| confirm(&report, answer, 1e-8));
            let is_lumped = report.engine == Engine::Symbolic;
            assert_eq!(report.stats.states == markings, !is_lumped, "{model} with `{parameters}`");
        }
    }
}

#[test]
fn lumping_leaves_one_state_for_each_orbit() {
    // Each person is outside, or in one of 3 conditions in one of 2 zones. There are 924 bags of 6
    // such people, and a swap of the zones leaves 20 of them as they are.
    let report = Model::named(MODELS, "sir").solve("weak_people=6 zones=2", Engine::Auto);
    assert_eq!(report.stats.states, Some((924 + 20) / 2));
    assert!((report.estimate("ill").value - 0.75).abs() < 1e-9);
}

#[test]
fn counting_needs_no_measure() {
    let settings = Settings { count_only: true, ..Settings::default() };
    let options = Options::default().engine(Engine::Ordinary);
    let sir = Model::named(MODELS, "sir").try_solve("weak_people=2 zones=2", &options, &settings);
    let Report { stats, measures, .. } = sir.unwrap().report;
    // One of the two is choosing a zone, and the other is in any of the 7 stable states.
    assert_eq!((stats.states, stats.vanishing, stats.dead), (Some(49), Some(14), Some(0)));
    assert_eq!(measures, []);
}

fn confirm_fluid(model: &str, settings: &Settings, is_wanted: impl Fn(&Answer) -> bool) -> Report {
    let mut answers = answers();
    answers.retain(|answer| answer.model == model && is_wanted(answer));
    assert!(!answers.is_empty());
    let report = Model::named(MODELS, model).try_solve("", &Options::default(), settings);
    let report = report.unwrap().report;
    for answer in &answers {
        confirm(&report, answer, if answer.measure == "down" { 0.05 } else { 0.01 });
    }
    assert!(report.stats.residual.unwrap() < 1e-9);
    report
}

#[test]
fn the_garbage_collector_agrees_with_simulation() {
    let report = confirm_fluid("garbage", &steps(0.05, 0.00125), |_| true);
    // The 6 markings of a crash store no level.
    assert_eq!((report.stats.states, report.stats.points), (Some(18), Some(12 * 801 + 6)));
}

#[test]
fn the_levels_of_two_garbage_collectors_agree_with_simulation() {
    let report = confirm_fluid("garbage_pair", &steps(0.25, 0.0125), |a| a.measure != "down");
    assert_eq!(report.stats.states, Some(45));
}

#[test]
#[ignore = "takes a minute in a release build"]
fn the_crashes_of_two_garbage_collectors_agree_with_simulation() {
    confirm_fluid("garbage_pair", &steps(0.0625, 0.003125), |_| true);
}
