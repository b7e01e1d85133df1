//! Sweeps that need more than one simulator, or plots: this process runs the sweep, and asks a
//! simulator for one point at a time.

use std::ffi::OsString;
use std::process::{Command as Process, Stdio};

use modelc_runtime::cli::{self, Axis, Format, Output, Point, Settings, Study, Sweep};
use modelc_runtime::interface::spec::Type;
use modelc_runtime::{Error, Report};

use super::Outcome;
use super::cache::Binary;
use super::failure::OnPath;
use super::input::Input;
use crate::analysis::describe;
use crate::front;
use crate::model::Model;

pub fn swept_constants(input: &Input) -> Vec<Axis> {
    input.request.overrides.iter().filter_map(swept).collect()
}

/// The values of a constant that has several. The checker will say if their type is wrong.
fn swept((name, text): &(String, String)) -> Option<Axis> {
    let types = [Type::Int, Type::Real, Type::Bool];
    let axis = types.into_iter().find_map(|ty| Axis::parse(name, text, ty).ok());
    axis.filter(|_| text.contains([',', ':']))
}

/// A swept constant needs a build for each value, and plots are drawn here so that no simulator has
/// to be built with them. Points that differ only in their parameters share one result of `build`.
pub fn point_by_point<Built>(
    mut input: Input,
    constants: Vec<Axis>,
    method: &str,
    mut build: impl FnMut(Model) -> Result<Built, Error>,
    mut compute: impl FnMut(&Built, Settings, &Point) -> Result<Report, Error>,
) -> Outcome {
    let swept = constants.len();
    input.request.overrides.retain(|(name, _)| constants.iter().all(|axis| axis.name != *name));
    let at = |point: &Point| {
        let mut input = input.clone();
        let mut values = point.0.iter().map(|(name, value)| (name.clone(), value.to_string()));
        input.request.overrides.extend(values.by_ref().take(swept));
        input.settings.parameters = values.collect();
        input
    };
    let first = Sweep::new(constants.clone())?.point(0);
    let model = at(&first).load()?;
    let (spec, settings) = (describe::spec(&model), &input.settings_with_picture(&model));
    input.settings.validate(spec)?;
    let parameters = Sweep::of_parameters(spec, &input.settings.parameters)?;
    let sweep = Sweep::new([&constants, parameters.axes()].concat())?;

    cli::catch_interrupts();
    // The constants vary slowest, so only the last build can serve again.
    let mut last = None;
    Ok(Study { spec, settings, sweep, method }.run(|point| {
        let Input { path, request, settings } = at(point);
        // A binary that is still held would keep the cache from making room for the next.
        let kept = last.take().filter(|(overrides, _)| *overrides == request.overrides);
        let built = match kept {
            Some((_, built)) => built,
            None => {
                build(front::load(&path, &request).map_err(|e| relayed(&e.to_string()))?.model)?
            }
        };
        compute(&last.insert((request.overrides, built)).1, settings, point)
    }))
}

/// The report of a binary for one point. `first` goes before the words of the settings.
pub fn ask(binary: &Binary, first: Vec<OsString>, settings: Settings) -> Result<Report, Error> {
    let settings =
        Settings { output: Output { format: Format::Json, ..Output::default() }, ..settings };
    let mut process = Process::new(&binary.path);
    let output = process.args(first).args(settings.to_arguments()).stdin(Stdio::null()).output();
    let output = output.on_path("run", &binary.path)?;
    Report::from_json(&String::from_utf8_lossy(&output.stdout)).ok_or_else(|| {
        match String::from_utf8_lossy(&output.stderr).trim() {
            "" => Error::other(format!("the simulator ended with {}", output.status)),
            text => relayed(text),
        }
    })
}

pub fn relayed(message: &str) -> Error {
    Error::other(message.strip_prefix("error: ").unwrap_or(message))
}
