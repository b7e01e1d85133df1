//! The options of `run`, `solve` and a generated binary.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, value_parser};

use super::format::Format;
use super::sweep::whole_number;
use crate::interface::program::Engine;
use crate::report::options::Method;

pub fn arguments() -> Vec<Arg> {
    [model_arguments(), simulation_arguments(), output_arguments()].concat()
}

/// `-p`, `-m` and `--engine`.
pub fn model_arguments() -> Vec<Arg> {
    let engines = PossibleValuesParser::new(Engine::ALL.map(Engine::name));
    vec![
        option("param", "NAME=VALUE", "Set a parameter; 1,2,5 or FROM:TO:STEP sweeps it")
            .short('p')
            .action(ArgAction::Append)
            .value_parser(assignment),
        option("measure", "NAME", "Only this measure (repeatable)")
            .short('m')
            .action(ArgAction::Append),
        option("engine", "ENGINE", "How the model is run [default: auto]")
            .value_parser(engines.map(|name| Engine::named(&name).unwrap_or_default())),
    ]
}

pub(super) fn simulation_arguments() -> Vec<Arg> {
    let real = |name, value, help| number(name, value, help).value_parser(real);
    let whole = |name, help| number(name, "N", help).value_parser(whole);
    let share = |name, help| number(name, "SHARE", help).value_parser(share);
    let methods = PossibleValuesParser::new(Method::ALL.map(Method::name));
    let arguments = [
        share("precision", "Stop when every half-width is within this share of its value [default: 0.01]"),
        real("absolute", "E", "A half-width below this is small enough too [default: 0]"),
        share("confidence", "Confidence level of the intervals [default: 0.95]"),
        number("max-time", "SECONDS", "Report what there is after this long, for each point; 0 is no limit [default: 60, or none beside fixed work]")
            .value_parser(seconds),
        whole("replications", "Make N runs, in place of meeting a precision"),
        whole("events", "Simulate about N timed completions, in place of meeting a precision"),
        real("warmup", "T", "Discard this much simulated time from each long run [default: automatic]"),
        option("method", "METHOD", "Whether runs are split on their way to something rare [default: auto]")
            .value_parser(methods.map(|name| Method::ALL.into_iter().find(|it| it.name() == name).unwrap_or_default())),
        whole("seed", "Results depend on this, never on the threads [default: 1]"),
        whole("threads", "Threads to use [default: all cores]"),
        flag("stats", "Also report the mean length of the event list, and the checks for each event"),
    ];
    arguments.map(|argument| argument.help_heading("Simulation")).into()
}

pub(super) fn output_arguments() -> Vec<Arg> {
    let formats = PossibleValuesParser::new(Format::ALL.map(Format::name));
    let path = |name, value, help| option(name, value, help).value_parser(value_parser!(PathBuf));
    let arguments = [
        option("format", "FORMAT", "Form of the results [default: by the ending of -o, or table]")
            .value_parser(formats.map(|name| Format::named(&name).unwrap_or_default())),
        path("output", "FILE", "Write the results to FILE, each point as it finishes").short('o'),
        flag("resume", "Keep the finished points in FILE, and do the others").requires("output"),
        path(
            "report",
            "FILE.html",
            "Also write a page with the results, their plots and the model",
        ),
        path("plots", "FOLDER", "Also write each plot as an SVG file"),
    ];
    arguments.map(|argument| argument.help_heading("Output")).into()
}

/// Some of the arguments, for a command that has too few to need headings.
pub(super) fn pick(among: Vec<Arg>, names: &[&str]) -> Vec<Arg> {
    let picked = among.into_iter().filter(|argument| names.contains(&argument.get_id().as_str()));
    picked.map(|argument| argument.help_heading(None)).collect()
}

pub(super) fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

pub(super) fn number(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    option(name, value, help).allow_negative_numbers(true).overrides_with(name)
}

pub(super) fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as N=10")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub(super) fn real(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().map_err(|_| "expected a number, such as 0.5 or 1e-3")
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.trim().strip_suffix('%').map_or_else(|| real(text), |percent| Ok(real(percent)? / 100.0))
}

pub(super) fn whole(text: &str) -> Result<u64, &'static str> {
    let number = whole_number(text).and_then(|number| u64::try_from(number).ok());
    number.ok_or("expected a whole number that is not negative, such as 1000 or 1e6")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match real(text)? {
        0.0 => Ok(Duration::ZERO),
        seconds if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.clamp(1e-9, 1e15))),
        _ => Err("expected seconds, or 0 for no limit"),
    }
}
