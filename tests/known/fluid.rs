//! What the comments of a model in `execution` cannot say about fluid places.

use modelc_runtime::Engine;
use modelc_runtime::interface::program::Halt;
use modelc_tests::{Subject, options};

/// Figure 9 of Gribaudo and Horváth. Until the first event, at a rate of 2 + 5/3, three users fill
/// the memory at 0.15; five would fill it at 0.25.
pub fn garbage_has_an_atom(subject: &Subject) {
    let mass = (-11.0_f64 / 3.0).exp();
    for engine in subject.engines("") {
        let given = subject.given("initial_users=3");
        let mut run = subject.program(engine).prepare(&given, engine).unwrap().trajectory();
        let memory = subject.program(engine).spec().places.iter().position(|p| p.name == "memory");
        let (runs, mut on_atom) = (if engine == Engine::Reference { 4_000 } else { 50_000 }, 0);
        for seed in 0..runs {
            run.restart(seed).unwrap();
            run.advance(1.0, u64::MAX, &mut subject.accumulator()).unwrap();
            let cell = run.marking().into_iter().find(|cell| Some(cell.place.index()) == memory);
            let Some(modelc_runtime::Value::Real(level)) = cell.map(|cell| cell.value) else {
                panic!("on {engine:?}, the memory is empty with seed {seed}");
            };
            assert!(level <= 0.25, "on {engine:?}, the level is {level} with seed {seed}");
            on_atom += u32::from((level - 0.15).abs() < 1e-12);
        }
        let share = f64::from(on_atom) / runs as f64;
        let error = (mass * (1.0 - mass) / runs as f64).sqrt();
        assert!((share - mass).abs() < 4.5 * error, "on {engine:?}: {share}, not {mass}");
    }
}

/// Without a clock, a run still returns when its events are used up.
pub fn motion_counts_as_events(subject: &Subject) {
    for engine in subject.engines("") {
        let mut run = subject.start(engine).unwrap();
        assert_eq!(
            run.advance(f64::INFINITY, 50, &mut subject.accumulator()).unwrap(),
            Halt::Events
        );
        assert!(run.now().rounded() >= 4.0, "on {engine:?}, the time is {:?}", run.now());
    }
}

/// Whether a step ends just short of such a point depends on the last digits of the start.
pub fn levels_arrive_from_any_start(subject: &Subject) {
    for engine in subject.engines("") {
        let stride = if engine == Engine::Reference { 50 } else { 2 };
        for h in (50..=400).step_by(stride).map(|hundredths| f64::from(hundredths) / 100.0) {
            let cases = [(1, "waited", 1.0 / h), (2, "arrived", 1.0), (3, "evened", h / 2.0)];
            for (part, name, value) in cases {
                let mut options = options(engine).replications(2);
                options.measures = vec![name.into()];
                let report = subject.estimate(&format!("h={h:?} part={part}"), &options).unwrap();
                let found = report.rows(name)[0].estimate.value;
                assert!((found - value).abs() < 1e-8, "on {engine:?} at {h}, {name} is {found}");
            }
        }
    }
}

/// By the value of the parameter `mistake`, from 1: words of the message, and the time.
const MISTAKES: &[(&[&str], f64)] = &[
    (&["flow is negative: -1", "activity: backwards\n"], 1.0),
    (&["flow is negative", "activity: turning\n"], 1.5),
    (&["flow is infinite", "activity: endless\n"], 1.0),
    (&["rate is negative", "activity: sinking\n"], 1.5),
    (&["a fluid level is infinite", "activity: overflow\n"], 1.5),
    (&["chattering"], 1.5),
    (&["chattering"], 1.5),
    (&["chattering"], 1.8),
    (&["flow is negative", "activity: dipping\n"], 1.5),
    (&["not a number", "activity: rootless\n"], 1.5),
];

pub fn mistakes(subject: &Subject, engine: Engine) {
    assert_eq!(MISTAKES.len(), subject.text().matches("mistake == ").count());
    let options = options(engine).replications(2);
    subject.estimate("", &options).expect("no mistake is picked");
    for (number, &(words, time)) in (1..).zip(MISTAKES) {
        let outcome = subject.estimate(&format!("mistake={number}"), &options);
        let error = outcome.expect_err(&format!("mistake {number} on {engine:?}"));
        let is_told = words.iter().all(|words| error.to_string().contains(words));
        let is_on_time = error.time().is_some_and(|found| (found - time).abs() < 1e-3);
        assert!(is_told && is_on_time, "mistake {number} on {engine:?}: {error}");
    }
    for parameters in ["start=-1", "start=11", "size=-1"] {
        let error = subject.estimate(parameters, &options).unwrap_err();
        assert!(
            error.to_string().contains("a fluid level"),
            "`{parameters}` on {engine:?}: {error}"
        );
    }
}
