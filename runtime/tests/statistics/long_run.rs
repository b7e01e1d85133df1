use modelc_runtime::Caveat;
use modelc_runtime::interface::spec::Variable::{Passage, Steady};
use modelc_runtime::interface::spec::{Op, View};

use crate::walk::*;
use crate::{assert_finds, options};

#[test]
fn every_view_of_a_queue_matches_its_geometric_law() {
    let mut queue = Walk::queue(0.6, i64::MAX);
    let length = queue.mean("length", Steady(STATE));
    let throughput = queue.mean("throughput", Steady(DOWN));
    queue.formula("wait", &[length, throughput, Op::Divide]);
    queue.view("variance", Steady(STATE), View::Variance);
    let level = queue.constant(0.9);
    queue.view("quantile", Steady(STATE), View::Quantile(level));
    let [low, high, bins] = [0.0, 4.0, 2.0].map(|x| queue.constant(x));
    queue.view("histogram", Steady(STATE), View::Histogram { low, high, bins });
    queue.mean("busy", Passage { from: AT_GOAL, to: AT_ZERO });

    let report = queue.estimate(&options());
    let truths = [
        ("length", 1.5),
        ("throughput", 0.6),
        ("wait", 2.5),
        ("variance", 3.75),
        ("quantile", 4.0),
        ("busy", 2.5),
    ];
    truths.iter().for_each(|&(name, truth)| assert_finds(&report.estimate(name), truth));
    let histogram = report.histogram("histogram");
    assert_eq!((histogram.bins[1].low, histogram.bins[1].high), (2.0, 4.0));
    assert_finds(&histogram.bins[0].density, 0.64 / 2.0);
    assert_finds(&histogram.bins[1].density, 0.36 * 0.64 / 2.0);
    assert_finds(&histogram.above, 0.1296);
    assert_eq!(histogram.below.value, 0.0);
}

#[test]
fn the_quantile_of_a_passage_is_that_of_its_delay() {
    let mut queue = Walk::queue(0.5, 1);
    let level = queue.constant(0.95);
    queue.view("quantile", Passage { from: AT_ZERO, to: AT_GOAL }, View::Quantile(level));
    assert_finds(&queue.estimate(&options()).estimate("quantile"), 2.0 * 20f64.ln());
}

#[test]
fn a_formula_allows_for_correlation() {
    // With room for one, the length and the idle share always sum to 1.
    let mut queue = Walk::queue(0.5, 1);
    let (length, idle) =
        (queue.mean("length", Steady(STATE)), queue.term(Steady(EMPTY), View::Mean));
    queue.view("draws real delays", Steady(STATE), View::Variance);
    queue.formula("sum", &[length, idle, Op::Add]);
    let report = queue.estimate(&options());
    assert_finds(&report.estimate("sum"), 1.0);
    assert!(report.estimate("sum").half_width() < 1e-4 * report.estimate("length").half_width());
}

#[test]
fn a_periodic_model_is_not_missed_by_its_edges() {
    for period in [3, 7, 100, 129, 1000, 1025, 5000] {
        for population in [2.0, 3000.0] {
            let mut clock = Walk::new(move |state, _| Some((0.1, (state + 1) % period)));
            clock.population = population;
            clock.mean("phase", Steady(STATE));
            clock.mean("laps", Steady(DOWN));
            let report = clock.estimate(&options().confidence(0.95));
            assert_finds(&report.estimate("phase"), (period - 1) as f64 / 2.0);
            assert_finds(&report.estimate("laps"), 10.0 / period as f64);
        }
    }
}

#[test]
fn a_far_start_leaves_no_bias() {
    let mut queue = Walk::queue(0.5, i64::MAX);
    queue.start = 20_000;
    queue.mean("length", Steady(STATE));
    assert_finds(&queue.estimate(&options()).estimate("length"), 1.0);
}

#[test]
fn a_given_warm_up_is_discarded_exactly() {
    // The marking is 0 until time 1000, and 1 from then on.
    let mut late = Walk::new(|state, _| Some((if state == 0 { 1000.0 } else { 1.0 }, 1)));
    late.mean("empty", Steady(EMPTY));
    let share =
        |warmup| late.estimate(&options().warmup(warmup).events(400_000)).estimate("empty").value;
    assert_eq!(share(1000.0), 0.0);
    assert!((share(500.0) * 100_500.0 / 500.0 - 1.0).abs() < 0.01);
}

#[test]
fn an_unstable_queue_never_converges() {
    for (arrivals, seed) in [1.2, 1.01, 1.001, 1.0].into_iter().zip(1..) {
        let mut queue = Walk::queue(arrivals, i64::MAX);
        queue.mean("length", Steady(STATE));
        let length = queue.estimate(&options().events(4_000_000).seed(seed)).estimate("length");
        let is_named = length.caveats.contains(&Caveat::NotSettling)
            || arrivals < 1.01 && length.caveats.contains(&Caveat::ShortRuns);
        assert!(!length.converged && is_named, "{arrivals}: {length}");
    }
}

#[test]
fn a_draining_place_is_waited_for() {
    // Events come at a steady rate until the tokens run out.
    let mut tank = Walk::new(|state, dice| {
        Some((dice.exp(1.0), (state - i64::from(dice.chance(0.5))).max(0)))
    });
    tank.start = 20_000;
    tank.mean("use", Steady(DOWN));
    assert_eq!(tank.estimate(&options()).estimate("use").value, 0.0);
}

/// With probability `p` a run goes to alternate slowly between 100 and 101, and otherwise quickly
/// between 1 and 2.
fn forked(p: f64) -> Walk {
    let mut walk = Walk::new(move |state, dice| match state {
        0 => Some((1.0, if dice.chance(p) { 100 } else { 1 })),
        1 | 2 => Some((2.0 * dice.uniform(), 3 - state)),
        _ => Some((2000.0 * dice.uniform(), 201 - state)),
    });
    walk.mean("mean", Steady(STATE));
    walk
}

#[test]
fn runs_that_settle_apart_count_equally() {
    let mean = forked(0.5).estimate(&options().precision(0.05)).estimate("mean");
    assert_finds(&mean, 51.0);
    assert_eq!(mean.caveats, [Caveat::RunsDiffer]);
}

#[test]
fn a_rare_place_to_settle_is_found() {
    let mean = forked(0.002).estimate(&options().precision(0.15)).estimate("mean");
    assert!(mean.converged && mean.covers(1.5 + 0.002 * 99.0), "{mean}");
    assert!(mean.caveats.contains(&Caveat::RunsDiffer), "{mean}");
}

#[test]
fn dead_markings_go_on_earning() {
    // A fair game from 3 ends at 10 with probability 0.3.
    let mut game = Walk::new(|state, dice| {
        (state % 10 != 0).then(|| (dice.exp(1.0), state + if dice.chance(0.5) { 1 } else { -1 }))
    });
    game.start = 3;
    game.mean("fortune", Steady(STATE));
    game.view("variance", Steady(STATE), View::Variance);
    let report = game.estimate(&options());
    assert_finds(&report.estimate("fortune"), 3.0);
    assert_finds(&report.estimate("variance"), 21.0);
}

#[test]
fn what_never_shows_gets_a_bound_and_does_not_keep_the_run_going() {
    let mut rising = Walk::new(|state, dice| Some((dice.exp(1.0), state.max(1))));
    let empty = rising.mean("empty", Steady(EMPTY));
    rising.mean("falls", Steady(DOWN));
    let level = rising.mean("level", Steady(STATE));
    rising.formula("ratio", &[level, empty, Op::Divide]);
    let report = rising.estimate(&options());

    let [empty, falls, level, ratio] =
        ["empty", "falls", "level", "ratio"].map(|m| report.estimate(m));
    assert!(
        !empty.converged && empty.high.is_some_and(|high| high > 0.0 && high < 0.01),
        "{empty}"
    );
    assert_eq!(
        (falls.value, falls.high, &falls.caveats[..]),
        (0.0, None, &[Caveat::NeverSeen][..])
    );
    assert_eq!(
        (level.value, level.converged, &level.caveats[..]),
        (1.0, true, &[Caveat::NeverVaried][..])
    );
    assert!(ratio.value.is_nan() && ratio.caveats.contains(&Caveat::Undefined), "{ratio}");
    assert!((4_000_000..6_000_000).contains(&report.stats.events.unwrap()));
}
