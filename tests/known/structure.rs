//! How the compiled engines get their answers: the state tree, the event list and the vector path.

use std::path::Path;

use modelc_compiler::emit;
use modelc_compiler::front::{self, Request};
use modelc_runtime::Engine;
use modelc_runtime::engine::AUDITS;
use modelc_runtime::interface::program::Trajectory;
use modelc_tests::{Subject, assert_lanes_follow, options};

use crate::answers::{kanban, lan, sir, vilar};
use crate::execution::{broadcasts, lanes, teams};

/// Makes one step from the initial marking, with the first seed for which `activity` completes.
fn first_step(
    subject: &Subject,
    engine: Engine,
    activity: &str,
) -> (Box<dyn Trajectory>, Box<dyn Trajectory>, u64) {
    let spec = subject.program(engine).spec();
    for seed in 1.. {
        let [mut before, mut after] = [(); 2].map(|()| subject.start(engine).unwrap());
        for run in [&mut before, &mut after] {
            run.restart(seed).unwrap();
            run.advance(f64::INFINITY, 0, &mut subject.accumulator()).unwrap();
        }
        let step = after.step(f64::INFINITY, &mut subject.accumulator()).unwrap().unwrap();
        after.advance(f64::INFINITY, 0, &mut subject.accumulator()).unwrap();
        if spec.activities[step.activity.index()].name == activity {
            let checks = after.effort().checks - before.effort().checks;
            return (before, after, checks);
        }
    }
    unreachable!("there is no end to the seeds")
}

/// Sanders and Freire, section V.A: one of three stations gets the channel.
#[test]
fn the_papers_worked_step() {
    let lan = Subject::new("../examples/lan.san", &lan::Program);
    let (before, after, checks) = first_step(&lan, Engine::Symbolic, "stations.access");
    let channel = |run: &dyn Trajectory| {
        let places = lan.program(Engine::Symbolic).spec().places;
        run.marking()
            .into_iter()
            .find(|cell| places[cell.place.index()].name == "channel")
            .map(|cell| cell.value)
    };
    // Each leaf is a count, and the markings of A, B and C.
    assert_eq!((channel(&*before), before.leaves()), (None, vec![(3, vec![1, 0, 1])]));
    assert_eq!(channel(&*after), Some(modelc_runtime::Value::Int(1)));
    assert_eq!(after.leaves(), [(2, vec![1, 0, 1]), (1, vec![0, 1, 0])]);
    // Arrival and access; then those, arrival at the new leaf, and the propagation.
    assert_eq!((before.scheduled(), after.scheduled()), (2, 4));
    assert!(checks <= 5, "{checks} checks");
    assert_eq!(first_step(&lan, Engine::Reference, "stations.access").2, 10);
}

#[test]
fn the_event_list_does_not_grow_with_the_population() {
    let sir = Subject::new("../examples/sir.san", &sir::Program);
    let length = |engine, parameters| {
        let mut options = options(engine).replications(2).events(200_000);
        options.stats = true;
        sir.estimate(parameters, &options).unwrap().stats.mean_fel_length.unwrap()
    };
    // 750 outside have one event each; 750 inside have four moves and a way out; 562.5 can fall ill
    // or recover.
    let ordinary = length(Engine::Ordinary, "weak_people=1500");
    assert!((ordinary / 5062.5 - 1.0).abs() < 0.02, "{ordinary}");
    // One sub-state outside, and 15 inside with a way out, 10 of which can fall ill or recover.
    for people in ["weak_people=1500", "weak_people=6000"] {
        assert!((length(Engine::Symbolic, people) - (1.0 + 15.0 * 5.0 + 10.0)).abs() < 1.0);
        assert!((length(Engine::Extended, people) - (1.0 + 15.0 * 2.0 + 10.0)).abs() < 1.0);
    }
    let two = "weak_people=750 strong_people=750";
    assert!((length(Engine::Symbolic, two) - 172.0).abs() < 2.0);
    assert!((length(Engine::Extended, two) - 46.0).abs() < 1.0);
}

#[test]
fn the_code_does_not_grow_with_the_replicas() {
    let size = |model: &str, name: &str, value: &str| {
        let request =
            Request { overrides: vec![(name.into(), value.into())], ..Request::default() };
        let model = front::load(Path::new(model), &request).unwrap().model;
        emit::simulator(&model, &emit::Options::default()).to_string().split_whitespace().count()
    };
    assert_eq!(
        size("../examples/ring.san", "K", "100"),
        size("../examples/ring.san", "K", "1000000")
    );
    assert_eq!(
        size("../examples/racks.san", "R", "2"),
        size("../examples/racks.san", "R", "1000000")
    );
}

/// The enabling checks for an event of the ordinary engine, once the start is long past.
fn checks_per_event(subject: &Subject, parameters: &str, from: f64) -> f64 {
    AUDITS.set(false);
    let program = subject.program(Engine::Ordinary);
    let mut run =
        program.prepare(&subject.given(parameters), Engine::Ordinary).unwrap().trajectory();
    run.restart(1).unwrap();
    let [before, after] = [from, 10.0 * from].map(|until| {
        run.advance(until, u64::MAX, &mut subject.accumulator()).unwrap();
        run.effort()
    });
    (after.checks - before.checks) as f64 / (after.events - before.events) as f64
}

#[test]
fn a_shared_test_is_checked_once_for_a_factor_group() {
    let model = Subject::new("models/execution/teams.san", &teams::Program);
    let [few, many] =
        ["machines=5", "machines=500"].map(|size| checks_per_event(&model, size, 20.0));
    assert!(many < 1.1 * few, "{few} and {many} checks for an event");
}

/// Each event moves the turn among 40, or switches the light over 1,000 idle workers.
#[test]
fn what_all_read_wakes_only_those_it_concerns() {
    let model = Subject::new("models/execution/broadcasts.san", &broadcasts::Program);
    let checks = checks_per_event(&model, "N=1000", 200.0);
    assert!(checks < 3.0, "{checks} checks for an event");
}

#[test]
fn lanes_make_the_steps_of_the_scalar_engine() {
    let kanban = Subject::new("../examples/kanban.san", &kanban::Program);
    let vilar = Subject::new("../examples/vilar.san", &vilar::Program);
    let mixed = Subject::new("models/execution/lanes.san", &lanes::Program);
    let forever = f64::INFINITY;
    for (subject, until) in [(&kanban, forever), (&vilar, 0.6), (&mixed, forever), (&mixed, 500.0)]
    {
        let steps = assert_lanes_follow(subject, until);
        assert!(steps.is_none_or(|steps| steps > 20));
        #[cfg(target_arch = "x86_64")]
        assert_eq!(steps.is_some(), std::arch::is_x86_feature_detected!("avx2"));
    }
}
