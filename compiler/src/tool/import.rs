//! `modelc import`: writes another tool's net as `.san`.

use std::process::ExitCode;

use clap::{ArgMatches, Command};
use modelc_runtime::{Error, cli};

use super::Outcome;
use super::failure::Failure;
use super::input::{self, Input};
use crate::import;
use crate::source::{Disk, limits, text};

pub fn command() -> Command {
    Command::new("import")
        .about("Converts a file of GreatSPN, PIPE or Storm, or any PNML file, to .san")
        .args([
            input::model_argument().value_name("FILE").help("The other tool's file"),
            input::output_argument(),
            input::parameter_argument().help("Set the default of a parameter (repeatable)"),
        ])
        .after_help(
            "Example:\n  modelc import plant.PNPRO --net FMS -p N=3 -o plant.san\n\n\
             The other commands take such a file as it is.",
        )
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    let input = Input::whole(matches);
    let Input { path, request, settings } = &input;
    if let Some((name, value)) =
        request.overrides.iter().find(|(_, value)| value.trim().parse::<f64>().is_err())
    {
        return Err(Error::usage(format!("`-p {name}={value}`: `import` takes one number")).into());
    }
    let content = text::read(path, limits::SOURCE_BYTES)
        .map_err(|why| Error::other(format!("cannot read `{}`: {why}", path.display())))?;
    let imported =
        import::convert(&Disk, path, &content, &request.import, &request.overrides)?.text;
    let write = || cli::write_output(settings.output.file.as_deref(), &imported);
    match input.load() {
        Ok(_) => write().map(|()| ExitCode::SUCCESS).map_err(Failure::from),
        // The mistakes point into the text, which is where they can be mended.
        Err(Failure::Model(mistakes)) if !mistakes.blames_request() && !input.writes_over(path) => {
            write()?;
            Err(mistakes.into())
        }
        Err(failure) => Err(failure),
    }
}
