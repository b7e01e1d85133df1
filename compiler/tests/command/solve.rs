//! `modelc solve`.

use crate::Desk;

const TANKS: &str = "\
const int K = 1;
param rate = 1;
fluid a max 1, b max 1;
activity empty: exp(rate) { fill a at 1; fill b at K; flush a; flush b; }
measure level = at(1, a);
measure mean = steady(a);
";

#[test]
fn what_the_text_rules_out_is_refused_before_any_build() {
    let desk = Desk::new();
    desk.copy_example("mg1.san");
    desk.write("tanks.san", TANKS);
    desk.write("open.san", &TANKS.replace("a max 1", "a"));
    let refused = |line: &str, words: &str| {
        let mut command = desk.command(line);
        let outcome = crate::Outcome::of(command.env("RUSTC", "no-such-tool"));
        outcome.exits(1).says(words).says("`modelc run`");
    };
    refused("solve mg1.san", "its delay is not exponential");
    refused("solve queue.san -m v=variance(total(1,queue))", "measure `v` cannot be solved");
    refused("solve tanks.san", "measure `mean` cannot be solved");
    refused("solve open.san", "the fluid place `a` has no `max`");
}

#[test]
fn a_wrong_option_is_a_usage_error() {
    let desk = Desk::new();
    desk.run("solve queue.san --engine reference").exits(2).says("only simulates");
    desk.run("solve queue.san --time-step 0").exits(2).says("above 0");
    desk.run("solve queue.san --density queue.san").exits(2).says("no density");
    assert_eq!(desk.read("queue.san"), crate::QUEUE);
}

#[test]
fn it_sweeps_counts_and_writes_a_density() {
    let desk = Desk::new();
    desk.copy_example("mm1k.san");
    let points = desk.run("solve mm1k.san -p K=1,3 -p arrivals=1 -m idle --format json");
    for (point, states) in points.exits(0).lines().iter().zip([2.0, 4.0]) {
        assert_eq!(point["method"], "exact");
        assert_eq!(point["stats"]["states"].as_f64(), Some(states));
        assert!((point["measures"][0]["value"].as_f64().unwrap() * states - 1.0).abs() < 1e-12);
    }
    let counts = desk.run("solve mm1k.san --states --format csv").exits(0).out;
    assert!(counts.contains(",states,,,,101,"), "{counts}");

    desk.write("tanks.san", TANKS);
    let points = desk.run("solve tanks.san -m level -p K=1,2 --format json").exits(0).lines();
    assert_eq!([&points[0]["method"], &points[1]["method"]], ["discretised"; 2]);
    for _ in 0..2 {
        desk.run("solve tanks.san -m level --time-step 0.5 --fluid-step 0.5 --density d.csv")
            .exits(0);
        assert_eq!(desk.read("d.csv").lines().count(), 1 + 3 * 3);
    }
}
