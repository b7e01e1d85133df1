//! Every run-time error, on every engine, with all that is needed to find it and to repeat it.

use modelc_runtime::interface::fault::FaultData;
use modelc_runtime::{Engine, Error};
use modelc_tests::{Subject, options, test_each_model};

test_each_model!("faults", confirm);

/// By the value of the parameter `fault`, from 1: the activity, and words of the message.
const FAULTS: &[(&str, &str)] = &[
    ("negative_marking", "place `empty` would hold -1"),
    ("overflow_in_gate", "overflow"),
    ("overflow_by_arc", "overflow"),
    ("overflow_in_shift", "overflow"),
    ("overflow_in_rounding", "overflow"),
    ("index_in_arc", "index 2 is out of range for a length of 2"),
    ("index_in_gate", "index -1 is out of range for a length of 2"),
    ("integer_division", "division by zero"),
    ("real_division", "division by zero"),
    ("negative_rate", "the rate is negative: -1"),
    ("nan_rate", "the rate is not a number"),
    ("infinite_rate", "the rate is infinite"),
    ("negative_weight", "the weight is negative: -1"),
    ("negative_delay", "the delay is negative: -1"),
    ("wrong_argument", "`shape` is 0"),
    ("wrong_order", "`max` is 1"),
    ("cases_short", "sum to 0.75"),
    ("cases_over", "sum to 1.5"),
    ("negative_case", "a case probability is negative"),
    ("negative_arc", "the weight of an arc is negative"),
    ("negative_servers", "the number of servers is negative"),
    ("not_a_number", "not a number"),
    ("assertion", "assertion failed"),
    ("firing_delay", "the delay is negative: -1"),
    ("endless_gate", "a gate does not return"),
    ("parts.in_replica", "place `parts.own` would hold -1"),
    ("for_colour", "the rate is negative: -1"),
];

fn confirm(subject: &Subject) {
    for engine in subject.engines("") {
        match subject.name() {
            "faults" => mistakes(subject, engine),
            "fluid" => crate::fluid::mistakes(subject, engine),
            "loops" => zero_time_loops(subject, engine),
            "sizes" => wrong_sizes(subject, engine),
            other => panic!("nothing is expected of {other}"),
        }
    }
}

fn mistakes(subject: &Subject, engine: Engine) {
    assert_eq!(FAULTS.len(), subject.text().matches("fault == ").count());
    subject.estimate("", &options(engine).replications(10)).expect("no mistake is picked");
    for (number, &(activity, words)) in (1..).zip(FAULTS) {
        let parameters = format!("fault={number}");
        let error =
            failure(subject, engine, &parameters, &[words, &format!("activity: {activity}\n")]);
        let line = fault(&error).site.expect("it has a line").line as usize;
        let line = subject.text().lines().nth(line - 1).unwrap();
        assert!(line.contains(&format!("fault == {number}")), "on {engine:?}: {error}");
        // Once is long enough to wait for this one.
        if activity != "endless_gate" {
            replay(subject, engine, &parameters, &error);
        }
    }
}

fn zero_time_loops(subject: &Subject, engine: Engine) {
    for (parameters, activities) in
        [("timed=false", "`go`, `back`\n"), ("timed=true", "`go`, `crawl`\n")]
    {
        let words = [
            &format!("no time passes between the steps of {activities}"),
            "activity: ",
            "loops.san:",
        ];
        failure(subject, engine, parameters, &words);
    }
}

fn wrong_sizes(subject: &Subject, engine: Engine) {
    for (parameters, words) in [
        ("N=-1", "replicas or colours is negative"),
        ("tokens=-1", "negative marking"),
        ("tokens=1e15", "too large"),
    ] {
        let error = subject.estimate(parameters, &options(engine)).unwrap_err();
        assert!(error.to_string().contains(words), "`{parameters}` on {engine:?}: {error}");
    }
}

/// The models go wrong when `armed` is set, between the times 1 and 2.
fn failure(subject: &Subject, engine: Engine, parameters: &str, words: &[&str]) -> Error {
    let outcome = subject.estimate(parameters, &options(engine).replications(1));
    let error = outcome.expect_err(&format!("`{parameters}` on {engine:?}"));
    let seed = error.seed().expect("it has a seed");
    let command = format!("--seed {seed} --engine {} -p {parameters}", engine.name());
    for words in words.iter().chain(&["marking:  armed = 1", &command]) {
        assert!(error.to_string().contains(words), "on {engine:?}, no \"{words}\" in: {error}");
    }
    assert!((1.0..2.0).contains(&error.time().unwrap()), "on {engine:?}: {error}");
    error
}

fn fault(error: &Error) -> &FaultData {
    &error.fault().expect("it is a fault of the run").0
}

/// Step by step, as `modelc trace` does it.
fn replay(subject: &Subject, engine: Engine, parameters: &str, error: &Error) {
    let program = subject.program(engine);
    let mut run = program.prepare(&subject.given(parameters), engine).unwrap().trajectory();
    let mut accumulator = subject.accumulator();
    run.restart(error.seed().unwrap()).unwrap();
    let again = (0..10).find_map(|_| run.step(f64::INFINITY, &mut accumulator).err());
    let again = again.unwrap_or_else(|| panic!("on {engine:?}, this does not recur: {error}"));
    assert_eq!((&again.0.moment, again.0.site), (&fault(error).moment, fault(error).site));
}
