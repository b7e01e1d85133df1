//! The `modelc` command, as a user meets it.

mod cache;
mod generate;
mod manual;
mod panics;
mod released;
mod run;
mod solve;
mod study;
mod tasks;
mod timed;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

use serde_json::Value as Json;
use tempfile::TempDir;

/// Most tests use this one model, so that they share one build. Its mean length is 1 at a load of
/// 0.5, and it goes wrong when the queue is longer than `most`.
const QUEUE: &str = "\
const int speed = 1;
param load = 0.5;
param int most = 1000000000;
place queue;
activity arrive: exp(load) { out queue; do { assert(queue <= most); } }
activity serve: exp(speed) { in queue; }
measure length = steady(queue);
measure early = at({1, 2}, queue);
";

/// Settings for other work, none of which may reach the build of a simulator.
const CONFIGURATION: &str = r#"
build = { target = "no-such-target", rustflags = ["--no-such-flag"], rustc-wrapper = "no-such-tool" }
profile.release = { lto = true, panic = "unwind" }
"#;

/// A folder to work in, which holds `queue.san`.
struct Desk(TempDir);

struct Outcome {
    status: Option<i32>,
    out: String,
    err: String,
}

/// Kept from one run of the tests to the next. It starts with the runtime of `solve`, which serves
/// `run` too; `.ci/install` starts with `run`.
fn shared_cache() -> &'static Path {
    static CACHE: OnceLock<PathBuf> = OnceLock::new();
    CACHE.get_or_init(|| {
        let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("command");
        fs::create_dir_all(home.join(".cargo")).unwrap();
        fs::write(home.join(".cargo/config.toml"), CONFIGURATION).unwrap();
        let (desk, cache) = (Desk::new(), home.join("cache"));
        Outcome::of(&mut desk.command_with(&cache, "solve queue.san -p load=0 --states")).exits(0);
        let run = Outcome::of(&mut desk.command_with(&cache, "run queue.san --events 1000"));
        assert!(!run.err.contains("building the runtime"), "{}", run.err);
        cache
    })
}

impl Desk {
    fn new() -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        desk.write("queue.san", QUEUE);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Another process makes it, since a file that this one has had open may be too busy to run.
    #[cfg(unix)]
    fn script(&self, name: &str, text: &str) {
        self.write("text", &format!("#!/bin/sh\n{text}\n"));
        Outcome::of(Command::new("install").args([self.path("text"), self.path(name)])).exits(0);
    }

    fn copy_example(&self, name: &str) {
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
        fs::copy(examples.join(name), self.path(name)).unwrap();
    }

    /// `line` is split at its spaces.
    fn command(&self, line: &str) -> Command {
        self.command_with(shared_cache(), line)
    }

    fn command_with(&self, cache: &Path, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_modelc"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.env("MODELC_CACHE_DIR", cache).env("RUSTFLAGS", "--no-such-flag");
        command.env("CARGO_TARGET_DIR", self.path("queue.san"));
        command
    }

    fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Outcome {
    fn of(command: &mut Command) -> Outcome {
        command.output().unwrap().into()
    }

    #[track_caller]
    fn exits(self, status: i32) -> Outcome {
        assert_eq!(self.status, Some(status), "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    fn says(self, words: &str) -> Outcome {
        assert!(self.err.contains(words), "no \"{words}\" in:\n{}", self.err);
        self
    }

    fn lines(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    fn json(self) -> Json {
        let [json] = self.exits(0).lines().try_into().unwrap();
        json
    }

    /// Standard output with one space between words.
    fn words(&self) -> Vec<String> {
        self.out.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
    }
}

#[track_caller]
fn assert_covers(measure: &Json, value: f64) {
    let end = |name: &str| measure[name].as_f64().unwrap();
    assert!(end("low") <= value && value <= end("high"), "{measure} misses {value}");
}
