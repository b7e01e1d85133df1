//! `modelc show`.

use std::process::ExitCode;

use clap::builder::PossibleValue;
use clap::{Arg, ArgMatches, Command};
use modelc_runtime::Error;
use modelc_runtime::cli::{self, trace};

use super::failure::Failure;
use super::input::{self, Input};
use super::{Outcome, matrix};
use crate::tool::picture;

/// A value of `--as`, with its help and the function that gives its text.
type View = (&'static str, &'static str, fn(&ArgMatches) -> Result<String, Failure>);

const VIEWS: &[View] = &[
    ("svg", "A picture of the net and of its Rep/Join tree", svg),
    ("dot", "The same, for Graphviz to lay out", dot),
    ("matrix", "The dynamic incidence matrix", matrix::text),
    ("tables", "What each event reads, writes and affects", tables),
];

fn tables(matches: &ArgMatches) -> Result<String, Failure> {
    Ok(crate::plan::Plan::best(&Input::whole(matches).load()?).tables())
}

pub fn command() -> Command {
    let views = VIEWS.iter().map(|&(name, help, _)| PossibleValue::new(name).help(help));
    Command::new("show")
        .about("Shows the structure of a model")
        .args([
            input::model_argument(),
            Arg::new("as")
                .long("as")
                .value_name("VIEW")
                .help("What to show")
                .required(true)
                .value_parser(views.collect::<Vec<_>>()),
            input::parameter_argument(),
            trace::until_argument()
                .id("at")
                .long("at")
                .help("With `matrix`: the state at this time of one run"),
            trace::seed_argument().requires("at"),
input::output_argument(),
        ])
        .after_help("Examples:\n  modelc show net.san --as svg -o net.svg\n  modelc show net.san --as matrix --at 150")
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    let name = matches.get_one::<String>("as").expect("it is required");
    let (.., text) = VIEWS.iter().find(|view| view.0 == name).expect("clap knows no other view");
    cli::write_output(Input::whole(matches).settings.output.file.as_deref(), &text(matches)?)?;
    Ok(ExitCode::SUCCESS)
}

fn svg(matches: &ArgMatches) -> Result<String, Failure> {
    picture::svg(&Input::whole(matches).load()?).map_err(|why| {
        Error::other(format!(
            "{why}\nhelp: `--as dot` has no limit, and Graphviz's `sfdp` lays out large graphs"
        ))
        .into()
    })
}

fn dot(matches: &ArgMatches) -> Result<String, Failure> {
    Ok(picture::dot(&Input::whole(matches).load()?))
}
