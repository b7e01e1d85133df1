//! Messages, colour, the progress bar, Ctrl-C and panics.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use clap::builder::styling::{AnsiColor, Style};

use super::study::Status;
use crate::estimate::{Monitor, Progress, Task};
use crate::interface::number::Rounded;
use crate::report::error::Error;
use crate::report::options::Options;

pub(super) const TICK: Duration = Duration::from_millis(200);
const BAR_WIDTH: usize = 24;
pub(super) const CLEAR_LINE: &str = "\r\x1b[K";
/// What a shell reports for a command that Ctrl-C killed.
const KILLED: i32 = 130;

pub(super) static MONITOR: Monitor = Monitor::new();

/// From now on the first Ctrl-C asks for the results so far, and the second ends the process.
pub fn catch_interrupts() -> &'static Monitor {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // Where no handler can be set, Ctrl-C ends the process as usual.
        let _ = ctrlc::set_handler(|| {
            if MONITOR.interrupt() {
                std::process::exit(KILLED);
            }
        });
    });
    &MONITOR
}

/// From now on a panic on any thread is reported as a bug, and ends the process with status 1.
pub fn report_panics() {
    // A second thread that panics waits here for the end.
    static FIRST: Mutex<()> = Mutex::new(());
    std::panic::set_hook(Box::new(|panic| {
        let _first = FIRST.lock();
        if is_capable(&io::stderr()) {
            let _ = io::stderr().write_all(CLEAR_LINE.as_bytes());
        }
        fail(&Error::other(crate::report::bug::describe(panic, "the command line, ")));
        std::process::exit(1);
    }));
}

pub(super) fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    is_capable(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn say(label: &str, colour: AnsiColor, text: &dyn std::fmt::Display) {
    let style = if has_colour(&io::stderr()) { colour.on_default().bold() } else { Style::new() };
    // There is nowhere left to report that standard error is closed.
    let _ = io::stderr().write_all(format!("{style}{label}{style:#}: {text}\n").as_bytes());
}

/// Prints the error, and gives the exit status that goes with it.
pub fn fail(error: &Error) -> ExitCode {
    say("error", AnsiColor::Red, error);
    Status::of(error).into()
}

pub fn warn(text: impl std::fmt::Display) {
    say("warning", AnsiColor::Yellow, &text);
}

pub fn note(text: impl std::fmt::Display) {
    say("note", AnsiColor::Cyan, &text);
}

/// Tells a person who is watching how far a long job has come.
pub(super) fn announce(text: impl std::fmt::Display) {
    if io::stderr().is_terminal() {
        let _ = writeln!(io::stderr(), "{text}");
    }
}

/// Does `work`, with a progress bar if standard error is a terminal.
pub fn with_progress<T>(options: &Options, monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    if !is_capable(&io::stderr()) {
        return work();
    }
    let started = Instant::now();
    let (working, finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let line = bar(options, monitor.progress(), started.elapsed());
                let _ = io::stderr().write_all(format!("{CLEAR_LINE}{line}").as_bytes());
            }
            let _ = io::stderr().write_all(CLEAR_LINE.as_bytes());
        });
        let _until_done = working;
        work()
    })
}

fn bar(options: &Options, progress: Progress, elapsed: Duration) -> String {
    let shares = [
        (!options.is_fixed_work()).then_some(progress.share),
        options.events.map(|events| progress.events as f64 / events as f64),
        options.replications.map(|runs| progress.runs as f64 / runs as f64),
        options.time_limit().map(|limit| elapsed.as_secs_f64() / limit.as_secs_f64()),
    ];
    let share = shares.into_iter().flatten().fold(0.0, f64::max).min(0.99);
    let filled = "#".repeat((share * BAR_WIDTH as f64) as usize);
    // The events of another process are not known.
    let events = match progress.events {
        0 => String::new(),
        events => format!(", {} million events", Rounded::new(events as f64 / 1e6, 3)),
    };
    let (percent, seconds) = (100.0 * share, elapsed.as_secs());
    let task = match progress.task {
        Task::Simulating => "",
        Task::Learning => ", learning where to split",
        Task::Splitting => ", splitting",
        Task::Searching => ", seeking a second regime",
    };
    format!("[{filled:-<BAR_WIDTH$}] {percent:2.0}%  {seconds} s{events}{task}")
}
