//! `modelc solve`: builds the model's next-state generator with the numerical solvers, and runs it.

use clap::{ArgMatches, Command};
use modelc_runtime::cli::solve::{self, Request};
use modelc_runtime::{Error, cli};

use super::cache::{self, Binary, Build};
use super::input::{self, Input};
use super::package::{self, Runtime};
use super::simulator::{self, INSTALL};
use super::{Outcome, points};
use crate::analysis::describe;
use crate::emit::explorer;
use crate::front::diagnostic::Diagnostics;
use crate::model::Model;

const EXAMPLES: &str = "Examples:
  modelc solve net.san
  modelc solve net.san -p N=2:10:2 -m queue --format csv
  modelc solve net.san --states --engine ordinary
  modelc solve tank.san --time-step 0.01 --fluid-step 0.001

Exit status: 0 done; 1 a fault in the model, or the solver does not apply to it;
2 a wrong command line; 3 results printed, but not all of them converged.";

pub fn command() -> Command {
    solve::command()
        .arg(input::model_argument())
        .mut_arg("param", |_| input::sweep_argument())
        .mut_arg("measure", |_| input::measure_argument())
        .after_help(EXAMPLES)
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    cli::warn_of_unknown_ending(matches);
    let (mut input, request) = (Input::split(matches)?, Request::from_matches(matches));
    // A measure that was not asked for must neither be refused nor add to the state.
    input.request.measures.append(&mut input.settings.options.measures);
    let constants = points::swept_constants(&input);
    request.validate(&input.settings, !constants.is_empty())?;
    if !constants.is_empty() || input.settings.output.draws() {
        return points::point_by_point(
            input,
            constants,
            &request.method(),
            |model| build(&solvable(model, &request).map_err(|e| points::relayed(&e.to_string()))?),
            |binary, settings, _| points::ask(binary, request.to_arguments(), settings),
        );
    }
    let model = solvable(input.load()?, &request)?;
    input.settings.validate(describe::spec(&model))?;
    let arguments = [request.to_arguments(), input.settings.to_arguments()].concat();
    Ok(simulator::start(&build(&model)?, arguments)?)
}

fn solvable(mut model: Model, request: &Request) -> Result<Model, Diagnostics> {
    if request.solver.count_only {
        model.measures = Default::default();
    }
    let mut obstacles = explorer::obstacles(&model);
    if obstacles.is_empty() {
        obstacles = explorer::measure_obstacles(&model);
    }
    if obstacles.is_empty() { Ok(model) } else { Err(Diagnostics::new(obstacles, model.sources)) }
}

fn build(model: &Model) -> Result<Binary, Error> {
    let source = package::single_file(explorer::solver(model), "solve::main");
    match cache::build(&source, Runtime::WithSolvers)? {
        Build::Done(binary) => Ok(binary),
        Build::NoToolchain(reason) => {
            Err(Error::other(format!("{reason}, and the solver is compiled\n{INSTALL}")))
        }
    }
}
