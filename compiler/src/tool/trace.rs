//! `modelc trace`: prints the events of one run.

use clap::{ArgMatches, Command};
use modelc_runtime::cli::{self, trace};

use super::Outcome;
use super::input::{self, Input};
use super::simulator::Simulator;
use crate::analysis::describe;

pub fn command() -> Command {
    trace::command()
        .arg(input::model_argument())
        .mut_arg("param", |_| input::parameter_argument())
        .arg(input::measure_argument().help("As for `run`, to repeat a run that had it"))
        .after_help(
            "Examples:
  modelc trace net.san --events 20
  modelc trace net.san --until 100 --format csv -o run.csv

Without a limit, it goes on until nothing can happen, the run goes wrong, or its reader leaves.",
        )
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    cli::warn_of_unknown_ending(matches);
    let (mut input, until) = (Input::split(matches)?, matches.get_one("until").copied());
    input.settings.options.measures.clear();
    let (model, settings) = (input.load()?, &input.settings);
    input.given(describe::spec(&model))?;
    let mut arguments = [vec!["trace".into()], settings.to_arguments()].concat();
    arguments.extend(until.map(trace::until_word));
    let simulator = Simulator::new(model, settings.options.engine, "main")?;
    Ok(simulator.finish(arguments, |program| trace::run(program, settings, until))?)
}
