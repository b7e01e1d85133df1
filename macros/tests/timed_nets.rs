//! The timed nets among the examples, against their closed forms and Markov chains.

use modelc_macros::san_file;
use modelc_runtime::{Estimate, Options};

san_file!(mod timeout, "../examples/timeout.san");
san_file!(mod interrupt, "../examples/timeout_interrupt.san");
san_file!(mod jobs, "../examples/jobs.san");
san_file!(mod protocol, "../examples/protocol.san");
san_file!(mod alternating_bit, "../examples/alternating_bit.san");

/// Wide enough that all of these intervals together miss for one seed in five hundred.
fn options() -> Options {
    Options::default().events(400_000).confidence(0.9999)
}

#[track_caller]
fn assert_agrees(estimate: &Estimate, exact: f64) {
    let width = estimate.half_width();
    assert!((estimate.value - exact).abs() <= width + 1e-8 * exact, "{estimate:?} misses {exact}");
    assert!(width < 0.1 * exact, "{estimate:?} is too wide to tell");
}

#[test]
fn a_timer_that_runs_out() {
    let results = timeout::estimate(&Default::default(), &options()).unwrap();
    assert_agrees(&results.sends, 2.0 / 21.0);
    assert_agrees(&results.resends, 0.2 / 21.0);
    assert_agrees(&results.timers, 10.0 / 7.0);
    assert_agrees(&results.ack_wait, 5.0);
}

#[test]
fn a_timer_that_is_interrupted() {
    let results = interrupt::estimate(&Default::default(), &options()).unwrap();
    assert_agrees(&results.sends, 2.0 / 21.0);
    assert_agrees(&results.timeouts, 0.2 / 21.0);
    assert_agrees(&results.timers, 1.0);
}

#[test]
fn two_classes_of_jobs() {
    for (by_count, a_rate, b_rate, a_queue) in
        [(1, 0.1708497475, 0.2410686321, 1.63320202), (0, 0.1866457906, 0.2175185314, 1.506833675)]
    {
        let results = jobs::estimate(&jobs::Params { by_count }, &options()).unwrap();
        assert_agrees(&results.a_rate, a_rate);
        assert_agrees(&results.b_rate, b_rate);
        assert_agrees(&results.a_queue, a_queue);
    }
}

#[test]
fn a_protocol_that_loses_messages() {
    for (loss, throughput, response) in
        [(0.1, 0.002556414707, 356.1728395), (0.4, 0.001035673188, 930.5555556)]
    {
        let results = protocol::estimate(&protocol::Params { loss }, &options()).unwrap();
        assert_agrees(&results.throughput, throughput);
        assert_agrees(&results.response, response);
    }
}

#[test]
fn the_alternating_bit_protocol() {
    let results = alternating_bit::estimate(&Default::default(), &options()).unwrap();
    assert_agrees(&results.throughput, 0.004606198465);
    assert_agrees(&results.response, 182.0987654);
}
