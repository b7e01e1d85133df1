//! The examples against `answers.tsv`, whose values come from an independent implementation.

use modelc_runtime::Engine;
use modelc_tests::{Answer, Subject, options, test_each_model};

const ANSWERS: &str = include_str!("../answers.tsv");

/// The share of its value within which each answer is confirmed.
const PRECISION: f64 = 0.03;
const REFERENCE_PRECISION: f64 = 0.1;

/// The engines that keep activity instances apart are left out where there are more than this.
const REFERENCE_POPULATION: f64 = 100.0;
const ORDINARY_POPULATION: f64 = 1e6;

/// The crashes in the fluid models are too rare to be confirmed so closely, so these models get a
/// number of runs.
const FLUID_RUNS: u64 = 20_000;
const REFERENCE_FLUID_RUNS: u64 = 300;

/// One measure of `timeout_interrupt` never varies, and the reference engine would look long for an
/// exception. These events are far more than the precision needs.
const REFERENCE_INTERRUPT_EVENTS: u64 = 1_000_000;

test_each_model!("examples", confirm);

fn confirm(subject: &Subject) {
    if subject.name() == "garbage" {
        crate::fluid::garbage_has_an_atom(subject);
    }
    let answers = Answer::of(ANSWERS, subject.name());
    if answers.is_empty() {
        return modelc_tests::assert_runs_repeat(subject, 1.0);
    }
    for answers in answers.chunk_by(|a, b| a.parameters == b.parameters) {
        let parameters = answers[0].parameters;
        let reference = subject.program(Engine::Reference);
        let spelled_out = reference.prepare(&subject.given(parameters), Engine::Reference);
        let population = spelled_out.map_or(f64::INFINITY, |model| model.population());
        for engine in subject.engines(parameters) {
            match engine {
                Engine::Reference if population > REFERENCE_POPULATION => {}
                Engine::Ordinary if population > ORDINARY_POPULATION => {}
                Engine::Reference => on(subject, engine, REFERENCE_PRECISION, answers),
                _ => on(subject, engine, PRECISION, answers),
            }
        }
    }
}

fn on(subject: &Subject, engine: Engine, precision: f64, answers: &[Answer]) {
    let parameters = answers[0].parameters;
    let mut options = options(engine).precision(precision);
    let is_reference = engine == Engine::Reference;
    if is_reference && subject.name() == "timeout_interrupt" {
        options.events = Some(REFERENCE_INTERRUPT_EVENTS);
    }
    if subject.has_fluid() {
        options.replications = Some(if is_reference { REFERENCE_FLUID_RUNS } else { FLUID_RUNS });
    }
    options.measures = answers.iter().map(|answer| answer.measure.to_owned()).collect();
    let report = subject.estimate(parameters, &options).unwrap();
    println!("{parameters} on {engine:?}: {:?} events", report.stats.events);
    for Answer { measure, time, value, standard_error, .. } in answers {
        let row = report.rows(measure).iter().find(|row| row.time == *time).unwrap();
        let (found, slack) = (&row.estimate, 3.0 * standard_error + 1e-9 * value);
        let covers = found.low.is_some_and(|low| low - slack <= *value)
            && found.high.is_some_and(|high| *value <= high + slack);
        let is_precise = match options.events {
            Some(_) => found.half_width() <= precision * value,
            None => found.converged || options.replications.is_some(),
        };
        assert!(
            is_precise && covers,
            "{measure} at {time:?} with `{parameters}` on {engine:?} is {found}, not {value}"
        );
    }
}
