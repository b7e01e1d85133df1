//! What the solvers find out only as they work.

use modelc_runtime::solve::Settings;
use modelc_runtime::{Caveat, Engine, Options};

use crate::{Model, steps};

include!(concat!(env!("OUT_DIR"), "/solvers_unsolved.rs"));

#[track_caller]
fn assert_says(model: &str, parameters: &str, settings: &Settings, phrases: &[&str]) {
    let solved = Model::named(MODELS, model).try_solve(parameters, &Options::default(), settings);
    let message = solved.err().expect("it is refused").to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

#[test]
fn a_mistake_is_named_with_its_marking() {
    let settings = Settings { max_states: Some(1000), ..Settings::default() };
    let says = |parameters, phrases| assert_says("mistakes", parameters, &settings, phrases);
    says("mistake=1", &["endless zero-time loop", "`there`, `back`", "spare = 2"]);
    says("mistake=2", &["more than 1000 stable markings", "`heap` has reached", "modelc run"]);
    says("mistake=3", &["zero-time steps", "`heap` has reached"]);
    says("mistake=4", &["negative marking", "activity: spend", "marking:  idle = 1"]);
}

#[test]
fn a_time_that_some_runs_never_reach_has_no_mean() {
    let piled = Model::named(MODELS, "mistakes").solve("mistake=5", Engine::Auto).estimate("piled");
    assert!(piled.value.is_nan());
    assert_eq!((piled.arrived, piled.caveats), (Some(0.25), vec![Caveat::NotAllArrived]));
}

#[test]
fn the_assumption_that_fails_is_named() {
    let says =
        |parameters, phrases| assert_says("assumptions", parameters, &Settings::default(), phrases);
    says("broken=1", &["activity `pump`: a flow varies with the level `a`", "modelc run"]);
    says("broken=2", &["activity `ring`: the rate is not a product"]);
    says("broken=3", &["activity `overtake`: its enabling varies with the level"]);
    let misfit = ["at 0.3, `b` moves 0.3 fluid steps", "`--fluid-step 0.01` fits"];
    assert_says("assumptions", "", &steps(0.1, 0.1), &misfit);
}

#[test]
fn a_fault_at_some_levels_counts_only_if_they_are_reached() {
    assert_says("assumptions", "broken=4", &Settings::default(), &["assertion failed", "burst"]);
    let level = Model::named(MODELS, "assumptions").solve("", Engine::Auto).estimate("level");
    assert!(level.covers(1.0), "{level}");
}
