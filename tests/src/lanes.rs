//! Vector lanes against the scalar engine.

use modelc_runtime::Engine;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::program::{LANES, LaneRun, Prepared, Trajectory};
use modelc_runtime::interface::spec::{RewardIndex, Variable};

use crate::{Subject, scaled};

const EVENTS: u64 = 3000;

/// Runs that begin in lanes end as they do without, to the last bit: on expected holding times if
/// `until` is infinite. It gives the steps made in lanes, unless the net or the processor has none.
pub fn assert_lanes_follow(subject: &Subject, until: f64) -> Option<u64> {
    let model = subject.program(Engine::Auto).prepare(&subject.given(""), Engine::Auto).unwrap();
    model.can_simd_batch().then_some(())?;
    let events = scaled(EVENTS);
    let followed = earned_rewards(subject);
    let mut accumulator = subject.accumulator();
    accumulator.set_means_only(until.is_infinite());
    followed.iter().for_each(|&reward| accumulator.follow(reward));

    let [mut side_by_side, alone] = [(); 2].map(|()| started(&*model, &accumulator));
    let lane_runs = side_by_side.iter_mut();
    let lane_runs =
        lane_runs.map(|(run, accumulator)| LaneRun { trajectory: &mut **run, accumulator, until });
    let steps = model.simd_batch(&mut lane_runs.collect::<Vec<_>>(), events - 1).steps;
    let finish = |(mut run, mut accumulator): (Box<dyn Trajectory>, Accumulator)| {
        run.advance(until, events - run.effort().events, &mut accumulator).unwrap();
        let earned: Vec<_> =
            followed.iter().map(|&reward| accumulator.earned(reward, run.now())).collect();
        format!("{:?} {:?} {earned:?}", run.now(), run.marking())
    };
    let [found, expected] =
        [side_by_side, alone].map(|runs| runs.into_iter().map(finish).collect::<Vec<_>>());
    assert_eq!(found, expected, "{}", subject.path.display());
    Some(steps)
}

/// The rewards that some measure adds up over time.
fn earned_rewards(subject: &Subject) -> Vec<RewardIndex> {
    let statistics = subject.program(Engine::Auto).spec().statistics.iter();
    let rewards = statistics.filter_map(|statistic| match statistic.variable {
        Variable::Steady(reward) | Variable::Total(_, reward) | Variable::Average(_, reward) => {
            Some(reward)
        }
        _ => None,
    });
    rewards.collect()
}

/// One run short of a full set, so that a lane is spare.
fn started(
    model: &dyn Prepared,
    accumulator: &Accumulator,
) -> Vec<(Box<dyn Trajectory>, Accumulator)> {
    let start = |seed| {
        let mut run = model.trajectory();
        run.restart(seed).unwrap();
        (run, accumulator.clone())
    };
    (1..LANES as u64).map(start).collect()
}
