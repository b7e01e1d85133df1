//! The `modelc` command.

mod cache;
mod check;
mod counts;
mod failure;
mod generate;
mod import;
mod input;
mod matrix;
mod package;
pub mod picture;
mod points;
mod run;
mod show;
mod simulator;
mod solve;
mod trace;

use std::path::Path;
use std::process::ExitCode;

use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use self::failure::Failure;
use crate::front::diagnostic;
use crate::front::limits;

type Outcome = Result<ExitCode, Failure>;

/// Each subcommand's arguments, and what it does with them.
type Subcommand = (fn() -> Command, fn(&ArgMatches) -> Outcome);

const SUBCOMMANDS: &[Subcommand] = &[
    (run::command, run::execute),
    (solve::command, solve::execute),
    (check::command, check::execute),
    (trace::command, trace::execute),
    (show::command, show::execute),
    (import::command, import::execute),
    (completions_command, print_completions),
];

const EXAMPLES: &str = "Examples:
  modelc run net.san                   simulate, and print the measures
  modelc run net.san -p N=2,5,10       the same for three values of N
  modelc solve net.san                 exact values, where delays are exponential
  modelc check net.san                 errors and warnings, without building
  modelc trace net.san --events 20     the start of one run, step by step
  modelc import their.PNPRO -o net.san convert a file of GreatSPN, PIPE or PNML
  modelc net.san                       write a crate to ./net, for `cargo build --release`

`modelc help run` lists the options of `run`.";

pub fn main() -> ExitCode {
    modelc_runtime::cli::report_panics();
    let matches =
        command().try_get_matches().unwrap_or_else(|error| with_near_command(error).exit());
    // The passes recurse over the model, as deep as its limits allow.
    let thread = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
    match thread.spawn(move || execute(&matches).unwrap_or_else(Failure::report)) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => {
            Failure::from(modelc_runtime::Error::other(format!("cannot start a thread: {error}")))
                .report()
        }
    }
}

fn command() -> Command {
    Command::new("modelc")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Compiles stochastic Petri nets into specialised simulators, and runs them")
        .args(generate::arguments())
        .arg(input::net_argument())
        .subcommands(SUBCOMMANDS.iter().map(|(command, _)| input::with_net_argument(command())))
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .arg_required_else_help(true)
        .after_help(EXAMPLES)
}

/// A mistyped command is taken for the name of a model, and clap then blames the word after it.
fn with_near_command(error: clap::Error) -> clap::Error {
    let (mut command, word) = (command(), std::env::args_os().nth(1).unwrap_or_default());
    match mistyped_command(word.as_ref()) {
        Some(text) if error.use_stderr() && command.find_subcommand(&word).is_none() => {
            command.error(clap::error::ErrorKind::InvalidSubcommand, text)
        }
        _ => error,
    }
}

/// The message for a word that names no file, and is close to a command.
fn mistyped_command(path: &Path) -> Option<String> {
    let commands: Vec<_> = SUBCOMMANDS.iter().map(|(command, _)| command()).collect();
    let word = path.to_string_lossy();
    let near = diagnostic::nearest(&word, commands.iter().map(Command::get_name))?;
    let text = format!("`{word}` is no file and no command\nhelp: did you mean `{near}`?");
    (!path.exists()).then_some(text)
}

fn execute(matches: &ArgMatches) -> Outcome {
    let Some((name, matches)) = matches.subcommand() else { return generate::execute(matches) };
    let found = SUBCOMMANDS.iter().find(|(command, _)| command().get_name() == name);
    found.expect("clap knows no other subcommand").1(matches)
}

fn completions_command() -> Command {
    Command::new("completions")
        .about("Prints a script that completes modelc's commands in a shell")
        .arg(Arg::new("shell").value_name("SHELL").required(true).value_parser(value_parser!(Shell)))
        .after_help("Example:\n  modelc completions bash > ~/.local/share/bash-completion/completions/modelc")
}

fn print_completions(matches: &ArgMatches) -> Outcome {
    let shell = *matches.get_one::<Shell>("shell").expect("it is required");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "modelc", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// Writes to standard output, which need not have a reader any more.
fn print(text: &str) -> Outcome {
    modelc_runtime::cli::write_output(None, text)?;
    Ok(ExitCode::SUCCESS)
}
