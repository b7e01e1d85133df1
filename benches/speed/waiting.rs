//! How long a user waits for the `modelc` command: the one on the path, or that `MODELC` names.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use modelc_benches::generated;
use modelc_runtime::Options;
use serde_json::Value;

use crate::heading;

modelc_macros::san_file!(mod inline_lan, "../examples/lan.san");

/// A folder for models, with a build cache of its own.
struct Desk(tempfile::TempDir);

impl Desk {
    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.0.path().join(name).with_extension("san");
        std::fs::write(&path, text).unwrap();
        path
    }

    /// An example with a comment added, so that it has never been built.
    fn edited(&self, name: &str, edit: &str) -> PathBuf {
        let example = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../examples")
            .join(name)
            .with_extension("san");
        self.write(name, &format!("// {edit}\n{}", std::fs::read_to_string(example).unwrap()))
    }

    /// The seconds that a command takes, and what it prints.
    fn modelc(&self, command: &str, model: &Path, options: &str) -> (f64, String) {
        let mut process = Command::new(std::env::var_os("MODELC").unwrap_or("modelc".into()));
        process.env("MODELC_CACHE_DIR", self.0.path().join("cache")).arg(command).arg(model);
        let start = Instant::now();
        let output =
            process.args(options.split_whitespace()).output().expect("`modelc` is installed");
        assert!(
            matches!(output.status.code(), Some(0 | 3)),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        (start.elapsed().as_secs_f64(), String::from_utf8(output.stdout).unwrap())
    }
}

pub fn waiting() {
    let desk = Desk(tempfile::tempdir().unwrap());
    let row = |what: &str, seconds: f64| println!("| {what} | {seconds:.2} |");
    heading(&["Wait", "Seconds"]);
    row(
        "The first run ever, of `mm1k.san`",
        desk.modelc("run", &desk.edited("mm1k", "first"), "").0,
    );
    for name in ["mm1k", "vilar", "lan", "mg1", "racks", "sir", "epidemic"] {
        row(
            &format!("From an edit of `{name}.san` until it simulates"),
            desk.modelc("run", &desk.edited(name, "edit"), "--events 1").0,
        );
    }
    let lan = desk.edited("lan", "edit");
    row(
        "The same after `-p N=1000000000`",
        desk.modelc("run", &lan, "--events 1 -p N=1000000000").0,
    );
    for (name, settings) in [("kanban", "-p N=5"), ("mm1k", ""), ("lan", "")] {
        let model = desk.edited(name, "precise");
        for build in ["with", "without"] {
            let seconds = desk.modelc("run", &model, &format!("--precision 0.001 {settings}")).0;
            row(
                &format!(
                    "`{}` to 0.1%, {build} the build",
                    format!("{name}.san {settings}").trim()
                ),
                seconds,
            );
        }
    }
    for activities in [1000, 10_000] {
        let model = desk.write("flat", &generated::reactions(activities / 5));
        row(
            &format!("Checking a flat model of {activities} activities"),
            desk.modelc("check", &model, "").0,
        );
        row("Building it", desk.modelc("run", &model, "--events 1").0);
    }
    compare_inline(&desk, &lan);
}

fn compare_inline(desk: &Desk, lan: &Path) {
    const EVENTS: u64 = 20_000_000;
    let (mut inline, mut command) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..5 {
        let (params, start) = (inline_lan::Params { N: 10, ..Default::default() }, Instant::now());
        inline_lan::estimate(&params, &Options::default().threads(1).events(EVENTS)).unwrap();
        inline = inline.min(start.elapsed().as_secs_f64());
        let printed = desk
            .modelc("run", lan, &format!("-p N=10 --threads 1 --events {EVENTS} --format json"))
            .1;
        command = command.min(
            serde_json::from_str::<Value>(&printed).unwrap()["stats"]["seconds"].as_f64().unwrap(),
        );
    }
    println!(
        "\n`san_file!` takes {:.2} times as long as `modelc run` for the same events.",
        inline / command
    );
}
