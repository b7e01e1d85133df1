//! Rare events against exact answers. `benches/rare.rs` has their times and their coverage.

use modelc_runtime::{Caveat, Engine, Estimate, Method, Options};
use modelc_tests::{Answer, Subject, options, test_each_model};

const ANSWERS: &str = include_str!("../models/rare/answers.tsv");

/// At the tests' confidence this is about 15% at 95%.
const PRECISION: f64 = 0.35;

/// The rare answers of these take seconds each, so their commoner ones are split in their place.
const SLOW: [&str; 7] = ["farm", "heavy_tail", "line", "pipeline", "queue", "reservoir", "tandem"];

test_each_model!("rare", confirm);

fn confirm(subject: &Subject) {
    let is_slow = SLOW.contains(&subject.name());
    let method = if is_slow { Method::Split } else { Method::Auto };
    let answers = Answer::of(ANSWERS, subject.name());
    for answer in answers.iter().filter(|answer| answer.is_rare() != is_slow) {
        // These have an ordinary part, which a wide interval would not tell from the whole.
        let precision =
            if (1.0..1e4).contains(&answer.value) && !is_slow { 0.1 } else { PRECISION };
        let options = options(Engine::Auto).precision(precision).method(method);
        let found = estimate(subject, answer.parameters, answer.measure, options);
        assert!(
            found.converged && found.covers(answer.value) && found.caveats.contains(&Caveat::Split),
            "{} is {found}, not {}",
            answer.measure,
            answer.value
        );
    }
    match subject.name() {
        "retry" => second_regimes(subject),
        "bistable" => has_two_regimes(subject, "", "level"),
        "ordinary" => raises_no_alarm(subject),
        "outage" => is_right_or_in_doubt(subject),
        "coverage" => methods_and_threads(subject),
        "voting" => every_engine_splits(subject),
        _ => assert!(!answers.is_empty(), "{} has no test", subject.name()),
    }
}

fn estimate(subject: &Subject, parameters: &str, measure: &str, options: Options) -> Estimate {
    subject.estimate(parameters, &options.measure(measure)).unwrap().estimate(measure)
}

fn has_two_regimes(subject: &Subject, parameters: &str, measure: &str) {
    let found = estimate(subject, parameters, measure, options(Engine::Auto).precision(0.1));
    assert!(!found.converged && found.caveats == [Caveat::TwoRegimes], "{found}");
    assert_eq!((found.low, found.high), (None, None));
}

fn second_regimes(subject: &Subject) {
    has_two_regimes(subject, "", "length");
    has_two_regimes(subject, "room=1000000000", "length");
    // Beyond the limit there is too little room to settle in. The geometric law gives 13/7.
    let found =
        estimate(subject, "limit=60 room=70", "length", options(Engine::Auto).precision(0.1));
    assert!(found.converged && found.caveats.is_empty() && found.covers(13.0 / 7.0), "{found}");
}

/// The values are those of Pollaczek and Khinchine.
fn raises_no_alarm(subject: &Subject) {
    for seed in 1..=4 {
        let report =
            subject.estimate("", &options(Engine::Auto).precision(0.1).seed(seed)).unwrap();
        for (measure, value) in [("idle", 0.4), ("length", 0.6 + 0.45 * std::f64::consts::E)] {
            let found = report.estimate(measure);
            assert!(found.converged && found.caveats.is_empty() && found.covers(value), "{found}");
        }
    }
}

fn is_right_or_in_doubt(subject: &Subject) {
    let options = options(Engine::Auto).method(Method::Split).events(500_000);
    let found = estimate(subject, "", "length", options);
    assert!(!found.converged || found.covers(1.5), "{found}");
}

fn methods_and_threads(subject: &Subject) {
    let options = options(Engine::Auto).precision(0.05);
    for measure in ["unreliable", "lifetime"] {
        let [alone, apart] =
            [1, 5].map(|n| estimate(subject, "", measure, options.clone().threads(n)));
        assert_eq!(alone, apart);
    }
    let common = estimate(subject, "mttf=20 escape=0.001", "lifetime", options.clone());
    assert!(common.converged && common.caveats.is_empty(), "{common}");

    // A time that is only long must not read as infinite.
    let plain =
        estimate(subject, "", "lifetime", options.clone().method(Method::Plain).events(100_000));
    assert!(plain.caveats.contains(&Caveat::TooLong) && plain.value.is_nan(), "{plain}");
    assert!(!plain.caveats.contains(&Caveat::NotAllArrived), "{plain}");

    let refusal = subject.estimate("", &options.engine(Engine::Reference).method(Method::Split));
    assert!(refusal.unwrap_err().to_string().contains("the reference engine cannot split"));
}

fn every_engine_splits(subject: &Subject) {
    for engine in [Engine::Ordinary, Engine::Symbolic] {
        let options = options(engine).method(Method::Split).events(200_000);
        let found = estimate(subject, "", "unavailable", options);
        assert!(found.converged && found.covers(6.686_333e-12), "{found} on {engine:?}");
    }
}
