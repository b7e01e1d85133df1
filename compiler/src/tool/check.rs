//! `modelc check`: reports a model's errors and warnings, without a build.

use clap::{ArgMatches, Command};

use super::Outcome;
use super::input::{self, Input};
use crate::front::diagnostic::counted;

pub fn command() -> Command {
    Command::new("check").about("Reports errors and warnings, without building").args([
        input::model_argument(),
        input::parameter_argument(),
        input::measure_argument(),
    ])
}

pub fn execute(matches: &ArgMatches) -> Outcome {
    let input = Input::whole(matches);
    let model = input.load()?;
    let notes = crate::plan::Plan::best(&model).notes();
    let notes: String = notes.iter().map(|note| format!("note: {note}\n")).collect();
    super::print(&format!(
        "{} is sound: {}, {}, {}\n{notes}",
        input.path.display(),
        counted(model.places.len(), "place", "places"),
        counted(model.activities.len(), "activity", "activities"),
        counted(model.measures.list.len(), "measure", "measures"),
    ))
}
