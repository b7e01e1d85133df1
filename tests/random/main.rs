//! Engine against engine, on random models and on those that once showed a difference. They are
//! compiled in the checking mode, which works everything out afresh after each event.
//!
//! `MODELC_TEST_SEEDS=1000..1100 cargo test -p modelc-tests --test random` tries other models.

use modelc_runtime::Engine;
use modelc_tests::{
    Subject, assert_engines_agree, assert_lanes_follow, assert_long_runs_agree, assert_runs_repeat,
};

/// As many runs are made as take the reference engine this many enabling checks, within limits.
const CHECKS: u64 = 1_000_000;
const UNTIL: f64 = 4.0;

/// With levels, the reference engine does much work that is no enabling check.
const FLUID_RUNS: u64 = 150;
const FLUID_EVENTS: u64 = 2000;

fn agree(subject: &Subject) {
    assert_runs_repeat(subject, UNTIL);
    assert_lanes_follow(subject, UNTIL);
    if subject.has_fluid() {
        assert_engines_agree(subject, FLUID_RUNS);
        return assert_long_runs_agree(subject, FLUID_EVENTS);
    }
    let mut run = subject.start(Engine::Reference).unwrap();
    run.advance(UNTIL, u64::MAX, &mut subject.accumulator()).unwrap();
    assert_engines_agree(subject, (CHECKS / run.effort().checks.max(1)).clamp(200, 2000));
    let checks_per_event = run.effort().checks / run.effort().events.max(1);
    assert_long_runs_agree(subject, (CHECKS / 2 / checks_per_event.max(1)).min(20_000));
}

mod random {
    modelc_tests::test_each_model!("random", super::agree);
}

mod regressions {
    modelc_tests::test_each_model!("regressions", super::agree);
}

/// Compiled with one dependency left out, to show that these tests can fail.
mod broken {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    modelc_tests::test_each_model!("broken", is_noticed);

    fn is_noticed(subject: &super::Subject) {
        let panic = catch_unwind(AssertUnwindSafe(|| super::agree(subject))).unwrap_err();
        let message = panic.downcast_ref::<String>().unwrap();
        assert!(message.starts_with("audit: "), "{message}");
    }
}

/// Compiled with proofs that nothing is ever earned and no condition holds.
mod unsound {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use modelc_runtime::Engine;

    modelc_tests::test_each_model!("unsound", is_noticed);

    fn is_noticed(subject: &super::Subject) {
        let complaint = |which| {
            let given = subject.given(&format!("which={which}"));
            let model = subject.program(Engine::Auto).prepare(&given, Engine::Auto).unwrap();
            let mut run = model.trajectory();
            run.restart(1).unwrap();
            let advance = || run.advance(100.0, u64::MAX, &mut subject.accumulator()).unwrap();
            let panic = catch_unwind(AssertUnwindSafe(advance)).err()?;
            Some(*panic.downcast::<String>().unwrap())
        };
        assert_eq!(complaint(0), None);
        for (which, start) in (1..).zip(["the rate of", "an impulse", "an impulse", "condition"]) {
            let message = complaint(which).expect(start);
            assert!(message.starts_with(&format!("audit: {start}")), "{message}");
        }
    }
}

/// A rate that is a tenth too high on one side shows in the estimates, with no help from the checks.
mod mismatched {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    modelc_tests::test_each_model!("mismatched", is_noticed);

    fn is_noticed(subject: &super::Subject) {
        super::agree(subject);
        let skewed = subject.with_reference_at("load", "2.2");
        let in_the_long_run = |subject: &_| super::assert_long_runs_agree(subject, 50_000);
        for compare in [super::agree, in_the_long_run] {
            let panic = catch_unwind(AssertUnwindSafe(|| compare(&skewed))).unwrap_err();
            let message = panic.downcast_ref::<String>().unwrap();
            assert!(message.contains("the reference gives"), "{message}");
        }
    }
}

/// Whatever the checker accepts compiles without a warning, and runs without a panic.
mod mutants {
    use modelc_runtime::Engine;
    use modelc_runtime::interface::fault::Cause;

    modelc_tests::test_each_model!("mutants", starts_alike);

    /// A mutant may well go wrong, but not on one engine only before its first step.
    fn starts_alike(subject: &super::Subject) {
        let engines = [Engine::Reference, Engine::Ordinary, Engine::Symbolic, Engine::Extended];
        let mut starts = Vec::new();
        for engine in engines {
            match subject.start(engine) {
                Ok(mut run) => {
                    let mut accumulator = subject.accumulator();
                    // A mutant may be far too large for the reference engine to go on with.
                    let steps = if engine == Engine::Reference { 1 } else { 100 };
                    (0..steps).map(|_| run.step(10.0, &mut accumulator)).find(Result::is_err);
                    starts.push(None);
                }
                Err(fault) if matches!(fault.0.cause, Cause::TooLarge { .. }) => {}
                Err(fault) => starts.push(Some(fault)),
            }
        }
        let agree = starts.iter().all(Option::is_some) || starts.iter().all(Option::is_none);
        assert!(agree, "{}: {starts:?}", subject.path.display());
    }
}
