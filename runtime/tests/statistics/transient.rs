use modelc_runtime::Caveat;
use modelc_runtime::interface::spec::Variable::{At, Average, Reach, Steady, TimeTo, Total};
use modelc_runtime::interface::spec::{Interval, Op, Times, View};

use crate::walk::*;
use crate::{assert_finds, options};

/// Counts arrivals at rate 2.
fn poisson() -> Walk {
    Walk::new(|state, dice| Some((dice.exp(2.0), state + 1)))
}

#[test]
fn a_poisson_count_has_its_closed_forms() {
    let mut count = poisson();
    let [from, to, step] = [0.0, 2.5, 1.0].map(|x| count.constant(x));
    let curve = count.mean("curve", At(Times::Range { from, to, step }, STATE));
    let three = count.time(3.0);
    let last = count.view("variance", At(three, STATE), View::Variance);
    count.formula("scaled", &[curve, last, Op::Divide]);
    count.mean("total", Total(Interval { after: None, up_to: three }, STATE));
    count.mean("average", Average(Interval { after: Some(step), up_to: three }, STATE));
    count.mean("reach", Reach(Times::One(step), AT_GOAL));

    let report = count.estimate(&options());
    let curve = report.curve("curve");
    assert_eq!(curve.points.iter().map(|point| point.0).collect::<Vec<_>>(), [0.0, 1.0, 2.0, 2.5]);
    curve.points.iter().for_each(|(time, estimate)| assert_finds(estimate, 2.0 * time));
    assert_finds(report.curve("scaled").at(2.0).unwrap(), 4.0 / 6.0);
    for (name, truth) in
        [("variance", 6.0), ("total", 9.0), ("average", 4.0), ("reach", 1.0 - (-2f64).exp())]
    {
        assert_finds(&report.estimate(name), truth);
    }
}

#[test]
fn a_time_to_has_every_view() {
    let mut count = poisson();
    count.mean("mean", TimeTo(AT_GOAL));
    count.view("variance", TimeTo(AT_GOAL), View::Variance);
    let [low, high, bins, level] = [0.0, 1.0, 2.0, 0.9].map(|x| count.constant(x));
    count.view("quantile", TimeTo(AT_GOAL), View::Quantile(level));
    count.view("histogram", TimeTo(AT_GOAL), View::Histogram { low, high, bins });

    let report = count.estimate(&options());
    for (name, truth) in [("mean", 0.5), ("variance", 0.25), ("quantile", 10f64.ln() / 2.0)] {
        assert_finds(&report.estimate(name), truth);
    }
    assert_finds(&report.histogram("histogram").bins[0].density, 2.0 * (1.0 - (-1f64).exp()));
    assert_finds(&report.histogram("histogram").above, (-2f64).exp());
}

#[test]
fn a_large_offset_costs_the_variance_no_digits() {
    let mut count = poisson();
    count.start = 1_000_000_000_000;
    let time = count.time(1.0);
    count.view("variance", At(time, STATE), View::Variance);
    assert_finds(&count.estimate(&options()).estimate("variance"), 2.0);
}

#[test]
fn steady_and_transient_parts_combine() {
    let mut queue = Walk::queue(0.5, 5);
    queue.goal = 2;
    let terms = [Steady(EMPTY), TimeTo(AT_GOAL)].map(|variable| queue.term(variable, View::Mean));
    queue.formula("product", &[terms[0], terms[1], Op::Multiply]);
    assert_finds(&queue.estimate(&options()).estimate("product"), 32.0 / 63.0 * 8.0);
}

#[test]
fn a_divisor_that_may_be_zero_gives_no_interval() {
    let mut count = poisson();
    let (time, two) = (count.time(1.0), Op::Constant(count.constant(2.0)));
    let mean = count.term(At(time, STATE), View::Mean);
    count.formula("pole", &[two, mean, two, Op::Subtract, Op::Divide]);
    let pole = count.estimate(&options().replications(999)).estimate("pole");
    assert_eq!((pole.low, pole.high, pole.converged), (None, None, false));
}

#[test]
fn runs_that_die_leave_a_share_and_no_mean() {
    let mut game =
        Walk::new(|state, dice| (state == 0).then(|| (1.0, if dice.chance(0.3) { 1 } else { -1 })));
    game.mean("win", TimeTo(AT_GOAL));
    let win = game.estimate(&options()).estimate("win");
    assert!(
        win.value.is_nan() && !win.converged && win.caveats == [Caveat::NotAllArrived],
        "{win}"
    );
    assert!((win.arrived.unwrap() - 0.3).abs() < 0.002, "{win}");
}

#[test]
fn a_run_that_never_arrives_is_cut_off() {
    let mut queue = Walk::queue(0.5, 3);
    queue.goal = 4;
    queue.mean("never", TimeTo(AT_GOAL));
    let report = queue.estimate(&options().events(100_000));
    let never = report.estimate("never");
    assert!(never.value.is_nan() && never.arrived == Some(0.0), "{never}");
    assert_eq!(report.stats.events, Some(100_000));
}

#[test]
fn an_explosion_gives_no_number() {
    let mut births =
        Walk::new(|state, dice| Some((dice.exp((state + 1).pow(2) as f64), state + 1)));
    let time = births.time(0.3);
    births.mean("size", At(time, STATE));
    let size = births.estimate(&options().events(1_000_000)).estimate("size");
    assert!(!size.converged && size.caveats.contains(&Caveat::Unfinished), "{size}");
}

#[test]
fn an_unseen_probability_gets_the_binomial_bound() {
    let mut count = poisson();
    count.goal = 30;
    let time = count.time(1.0);
    count.mean("reach", Reach(time, AT_GOAL));
    let reach = count.estimate(&options().confidence(0.95).replications(1000)).estimate("reach");
    assert_eq!((reach.value, reach.low, reach.converged), (0.0, Some(0.0), false));
    assert!((reach.high.unwrap() - 0.003_682).abs() < 1e-6, "{reach}");
}

#[test]
fn bad_times_levels_and_bins_are_named() {
    let message = |numbers: [f64; 3], view: fn([_; 3]) -> View| {
        let mut count = poisson();
        let constants = numbers.map(|x| count.constant(x));
        count.view("m", At(Times::One(constants[0]), STATE), view(constants));
        count.try_estimate(&options()).unwrap_err().to_string()
    };
    assert_eq!(
        message([-1.0; 3], |_| View::Mean),
        "measure `m`: a time must be finite and not negative, not -1\n  --> my walk.san:2\n  2 | the second line"
    );
    assert!(
        message([1.0, 95.0, 0.0], |c| View::Quantile(c[1])).contains("between 0 and 1, not 95")
    );
    let histogram = |[low, high, bins]: [_; 3]| View::Histogram { low, high, bins };
    assert!(message([1.0, 1.0, 5.0], histogram).contains("rising order, not 1, 1"));
    assert!(message([1.0, 2.0, 2.5], histogram).contains("whole number from 1 to 100000, not 2.5"));
}
