//! `modelc MODEL`, which writes a crate.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, ValueHint, value_parser};
use modelc_runtime::Error;
use modelc_runtime::cli::warn;

use super::input::{self, Input};
use super::package::{self, CrateName};
use super::{Outcome, mistyped_command};
use crate::emit;
use crate::emit::explorer;

pub fn arguments() -> [Arg; 4] {
    [
        input::model_argument().help("Write a crate that simulates this model"),
        Arg::new("folder")
            .short('o')
            .long("output")
            .value_name("DIR")
            .help("Where to write the crate [default: the model's name]")
            .value_hint(ValueHint::DirPath)
            .value_parser(value_parser!(PathBuf)),
        input::parameter_argument().help("Set a constant, or the default of a parameter"),
        input::measure_argument(),
    ]
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    let input = Input::whole(matches);
    if let Some(text) = mistyped_command(&input.path) {
        return Err(Error::usage(text).into());
    }

    let model = input.load()?;

    let name = CrateName::new(&model.name);
    let folder = matches.get_one("folder").cloned().unwrap_or_else(|| PathBuf::from(&model.name));
    let items = emit::simulator(&model, &emit::Options { api: true, ..Default::default() });
    let solver = match explorer::obstacles(&model).into_iter().next() {
        Some(obstacle) => Err(obstacle.message),
        None => Ok(explorer::solver(&model)),
    };
    for path in package::write(&folder, &package::simulator(&name, items, solver))? {
        warn(format_args!("`{}` has been edited, and stays as it is", folder.join(path).display()));
    }
    super::print(&format!(
        "Wrote the crate `{}`. There, `cargo build --release` gives target/release/{name}.\n",
        folder.display()
    ))
}
