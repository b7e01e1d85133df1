use super::iterate::Iteration;
use super::*;
use crate::solve::progress::Watch;

const START: &[(u32, f64)] = &[(0, 1.0)];

fn chain(len: usize, rates: &[(usize, u32, f64)]) -> Matrix {
    Matrix::from_rows(len, |state, entries| {
        entries.extend(rates.iter().filter(|rate| rate.0 == state).map(|rate| (rate.1, rate.2)));
    })
}

fn queue(room: usize, arrivals: f64) -> Matrix {
    Matrix::from_rows(room + 1, |length, entries| {
        entries.extend((length < room).then_some((length as u32 + 1, arrivals)));
        entries.extend(length.checked_sub(1).map(|shorter| (shorter as u32, 1.0)));
    })
}

/// Independent switches, each with its rates of going on and off.
fn switches(rates: &[(f64, f64)]) -> Matrix {
    Matrix::from_rows(1 << rates.len(), |state, entries| {
        for (bit, (on, off)) in rates.iter().enumerate() {
            let rate = if state >> bit & 1 == 0 { on } else { off };
            entries.push(((state ^ 1 << bit) as u32, *rate));
        }
    })
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn elimination_spans_more_than_the_range_of_a_float() {
    let shares = LongRun::of(&queue(5000, 2.0), START, &Watch::silent()).shares.values;
    assert_close(shares[5000], 0.5, 1e-13);
    assert_close(shares[4900], 0.5_f64.powi(101), 1e-12);
}

#[test]
fn iteration_solves_a_stiff_chain_to_its_smallest_probability() {
    let mut rates = vec![(0.1, 1.0); 8];
    rates.extend([(1e-9, 3e-9), (2e-12, 1e-12)]);
    let matrix = switches(&rates);
    let mut iteration = Iteration::new(&matrix);
    assert!(iteration.run(1000, &Watch::silent()));
    let shares = iteration.finish();
    let all_on: f64 = rates.iter().map(|(on, off)| on / (on + off)).product();
    assert_close(shares.values[1023], all_on, shares.accuracy.relative);
}

#[test]
fn iteration_does_not_mistake_slowness_for_convergence() {
    // Two wells with a barrier between them, which is crossed about once in 1e28 steps.
    let matrix = Matrix::from_rows(121, |state, entries| {
        let (down, up) = if state < 60 { (3.0, 1.0) } else { (1.0, 3.0) };
        entries.extend((state < 120).then_some((state as u32 + 1, up)));
        entries.extend(state.checked_sub(1).map(|lower| (lower as u32, down)));
    });
    assert!(!Iteration::new(&matrix).run(4000, &Watch::silent()));
}

#[test]
fn iteration_leaves_a_cycle_that_runs_against_its_order() {
    let matrix = chain(4, &[(0, 3, 1.0), (3, 2, 2.0), (2, 1, 4.0), (1, 0, 4.0)]);
    let mut iteration = Iteration::new(&matrix);
    assert!(iteration.run(2000, &Watch::silent()));
    assert_close(iteration.finish().values[0], 0.5, 1e-10);
}

#[test]
fn a_reducible_chain_weighs_its_closed_classes() {
    let rates = [(0, 1, 1.0), (1, 0, 1.0), (1, 2, 1e-12), (0, 3, 1.0), (3, 4, 1.0), (4, 3, 3.0)];
    let run = LongRun::of(&chain(6, &rates), START, &Watch::silent());
    assert_close(run.shares.values[2], 1e-12 / (1.0 + 2e-12), 1e-14);
    assert_close(run.shares.values[4], 0.25, 1e-11);
    assert_close(run.settling_time.0, 2.0, 1e-11);
    assert_eq!([0, 1, 5].map(|state| run.shares.values[state]), [0.0; 3]);
}

#[test]
fn every_way_through_time_follows_a_switch() {
    // By uniformisation, by squaring, and by settling.
    for (others, fast, time) in [(2, 1.0, 0.7), (2, 1e9, 0.7), (11, 1.0, 1e9)] {
        let mut rates = vec![(1e-12, 2.0)];
        rates.extend(vec![(fast, fast); others]);
        let matrix = switches(&rates);
        let mut transient = Transient::new(&matrix, START);
        transient.advance(time, &Watch::silent()).unwrap();
        let (total, on) = (2.0 + 1e-12, |state: usize| (state & 1) as f64);
        let risen = -libm::expm1(-total * time);
        let (value, error) = transient.now.sum(on);
        assert_close(value, 1e-12 / total * risen, (error / value).min(1e-9));
        assert_close(transient.spent.sum(on).0, 1e-12 / total * (time - risen / total), 1e-9);
    }
}

#[test]
fn elimination_and_squaring_stop_when_the_time_is_up() {
    let late = Watch { stop: &|| true, ..Watch::silent() };
    assert!(eliminate::stationary(&queue(100, 2.0), u64::MAX, &late).is_none());
    let stiff = switches(&[(1.0, 2.0), (1e9, 1e9)]);
    assert!(Transient::new(&stiff, START).advance(1.0, &late).is_err());
}
