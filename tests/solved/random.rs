//! Random Markovian models: the solver against itself without lumping, and against the reference
//! engine, with which it shares only the front end.

use modelc_compiler::front::{self, Request};
use modelc_compiler::reference::Interpreter;
use modelc_runtime::solve::Settings;
use modelc_runtime::{Caveat, Engine, Method, Options, Report};

use crate::Model;

include!(concat!(env!("OUT_DIR"), "/solvers_random.rs"));

const MOST_STATES: u64 = 20_000;

/// The runs of a first look, and of a second at a model that the first found suspect.
const RUNS: [u64; 2] = [1000, 30_000];

/// What happens in fewer runs than this may have been missed, whatever the interval says.
const RARE_RUNS: f64 = 10.0;

#[test]
fn lumping_and_simulation_agree_with_the_plain_chain() {
    let (mut solved, mut lumped) = (0, 0);
    for model in MODELS {
        let settings = Settings { max_states: Some(MOST_STATES), ..Settings::default() };
        let solve = |engine| model.try_solve("", &Options::default().engine(engine), &settings);
        let plain = match solve(Engine::Ordinary) {
            Ok(solution) => solution.report,
            Err(error) if error.to_string().contains("--max-states") => continue,
            Err(error) => panic!("{}: {error}", model.path),
        };
        let small = solve(Engine::Auto).unwrap().report;
        for (plain, small) in plain.estimates().zip(small.estimates()) {
            let is_close = (plain.value - small.value).abs() <= 1e-9 * (1.0 + plain.value.abs());
            assert!(is_close, "{}: {small} lumped, and {plain} plain", model.path);
        }
        let mut wrong = disagreements(model, &plain, RUNS[0]);
        if !wrong.is_empty() {
            wrong = disagreements(model, &plain, RUNS[1]);
        }
        assert!(wrong.is_empty(), "{}:\n{}", model.path, wrong.join("\n"));
        solved += 1;
        lumped += usize::from(small.stats.states < plain.stats.states);
    }
    println!("{solved} of {} were solved, and {lumped} lumped", MODELS.len());
    assert!(2 * solved >= MODELS.len() && 10 * lumped >= MODELS.len());
}

fn disagreements(model: &Model, exact: &Report, runs: u64) -> Vec<String> {
    let checked = front::load(model.path.as_ref(), &Request::default()).unwrap();
    let options = modelc_tests::options(Engine::Reference).replications(runs).seed(runs);
    let program = Interpreter::new(checked.model);
    let defaults = vec![None; model.solver.spec().params.len()];
    let simulated = modelc_runtime::estimate(&program, &defaults, &options).unwrap();
    let mut wrong = Vec::new();
    for measure in &exact.measures {
        for (exact, found) in measure.rows.iter().zip(simulated.rows(&measure.name)) {
            let (value, found) = (exact.estimate.value, &found.estimate);
            let is_near = (value - found.value).abs() <= RARE_RUNS / runs as f64;
            if !(is_near || found.half_width().is_finite() && found.covers(value)) {
                wrong.push(format!("{} is {value}; the reference gives {found}", measure.name));
            }
        }
    }
    wrong
}

mod chains {
    #[allow(unused_macros)]
    macro_rules! check {
        ($name:ident, $subject:expr) => {};
    }
    include!(concat!(env!("OUT_DIR"), "/chains.rs"));
}

const RARITY: &str = "rarity=1e-7";

/// The most rare measures of one model that are split, and the events that each gets.
const MOST_SPLIT: usize = 4;
const SPLIT_EVENTS: u64 = 100_000;

#[test]
fn splitting_agrees_with_the_chain_where_some_rates_are_tiny() {
    let (mut tried, mut confirmed) = (0, 0);
    for (model, subject) in MODELS.iter().zip(chains::subjects()) {
        let settings = Settings { max_states: Some(MOST_STATES), ..Settings::default() };
        let Ok(exact) = model.try_solve(RARITY, &Options::default(), &settings) else { continue };
        let rare = exact.report.measures.iter().filter_map(|measure| match &measure.rows[..] {
            [row] if (1e-100..1e-5).contains(&row.estimate.value) => {
                Some((&measure.name, &row.estimate))
            }
            _ => None,
        });
        for (name, exact) in rare.take(MOST_SPLIT) {
            let options =
                modelc_tests::options(Engine::Auto).method(Method::Split).events(SPLIT_EVENTS);
            let found = subject.estimate(RARITY, &options.measure(name)).unwrap().estimate(name);
            let overlaps = found.low <= exact.high && exact.low <= found.high;
            assert!(!found.converged || overlaps, "{}: {name} is {exact}, not {found}", model.path);
            println!("{}: {name} is {exact}, and {found}", subject.name());
            tried += 1;
            confirmed += usize::from(found.converged && found.caveats.contains(&Caveat::Split));
        }
    }
    assert!(tried > 0 && 2 * confirmed >= tried, "{confirmed} of {tried} were confirmed");
}
