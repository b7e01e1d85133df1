//! `modelc run`: estimates the measures by simulation.

use clap::{ArgMatches, Command};
use modelc_runtime::interface::program::Program;
use modelc_runtime::{Engine, cli};

use super::input::{self, Input};
use super::points::{ask, point_by_point, swept_constants};
use super::simulator::Simulator;
use super::{Outcome, counts};
use crate::analysis::describe;

const MAIN: &str = "main";

pub fn command() -> Command {
    Command::new("run")
        .about("Builds a simulator for the model, and estimates its measures")
        .arg(input::model_argument())
        .args(cli::arguments())
        .mut_arg("param", |_| input::sweep_argument())
        .mut_arg("measure", |_| input::measure_argument())
        .arg(input::importance_argument().help_heading("Simulation"))
        .args(counts::arguments())
        .after_help(cli::examples("modelc run net.san"))
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    cli::warn_of_unknown_ending(matches);
    let input = Input::split(matches)?;
    if matches.get_flag("counts") {
        return counts::execute(matches, &input);
    }
    let constants = swept_constants(&input);
    if !constants.is_empty() || input.settings.output.draws() {
        let mut engine = input.settings.options.engine;
        let build = |model| {
            let simulator = Simulator::new(model, engine, MAIN)?;
            if let Simulator::Interpreted(_) = simulator {
                // A missing toolchain draws one warning, and not one for each build.
                engine = Engine::Reference;
            }
            Ok(simulator)
        };
        return point_by_point(input, constants, "simulation", build, |built, settings, point| {
            match built {
                Simulator::Compiled(binary) => {
                    let (options, monitor) = (settings.options.clone(), cli::catch_interrupts());
                    cli::with_progress(&options, monitor, || ask(binary, Vec::new(), settings))
                }
                Simulator::Interpreted(program) => {
                    cli::simulate(program, &point.given(program.spec()), &settings)
                }
            }
        });
    }
    let (model, settings) = (input.load()?, &input.settings);
    // A mistake in the options should not have to wait for a build.
    settings.validate(describe::spec(&model))?;
    let simulator = Simulator::new(model, settings.options.engine, MAIN)?;
    Ok(simulator.finish(settings.to_arguments(), |program| cli::run(program, settings))?)
}
