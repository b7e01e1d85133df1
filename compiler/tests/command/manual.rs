//! Every model and every `modelc` command in the manual.
//!
//! A block of `c` is a model, unless it is marked `c fragment`. One that starts with a comment that
//! names a file is saved under that name, for the commands that follow.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Desk, Outcome, shared_cache};

/// Lines that need more than `modelc`: `.ci/run` covers those that use Cargo or MPI.
const ELSEWHERE: [&str; 5] = ["cargo ", "mpirun", "sbatch", "| dot", "~/"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> =
        fs::read_dir(root().join(folder)).unwrap().map(|file| file.unwrap().path()).collect();
    files.retain(|path| path.is_file());
    files.sort();
    files
}

fn desk_with_examples() -> Desk {
    let desk = Desk::new();
    fs::create_dir(desk.path("examples")).unwrap();
    for path in files_in("examples") {
        fs::copy(&path, desk.path("examples").join(path.file_name().unwrap())).unwrap();
    }
    desk
}

fn shell(desk: &Desk, line: &str) -> Outcome {
    let script = format!("set -o pipefail; modelc() {{ \"$MODELC\" \"$@\"; }}; {line}");
    let mut bash = Command::new("bash");
    bash.args(["-c", &script]).current_dir(desk.path("."));
    Outcome::of(
        bash.env("MODELC", env!("CARGO_BIN_EXE_modelc")).env("MODELC_CACHE_DIR", shared_cache()),
    )
}

#[test]
#[cfg(unix)]
fn the_manual_works_as_written() {
    let (mut models, mut commands) = (0, 0);
    for page in files_in("docs").into_iter().chain([root().join("README.md")]) {
        let (desk, text) = (desk_with_examples(), fs::read_to_string(&page).unwrap());
        let run = |line: &str| {
            let Outcome { status, out, err } = shell(&desk, line);
            assert_eq!(status, Some(0), "{}: {line}\n{out}{err}", page.display());
        };
        for block in text.split("\n```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("c", model) => {
                    let name = model.lines().next().and_then(|line| line.strip_prefix("// "));
                    let name = name.filter(|name| name.ends_with(".san")).unwrap_or("model.san");
                    desk.write(name, model);
                    // So short a run need not converge.
                    run(&format!(
                        "modelc run {name} --engine reference --events 2000 || [ $? = 3 ]"
                    ));
                    models += 1;
                }
                ("sh", script) => {
                    let script = script.replace("\\\n", "");
                    let lines = script
                        .lines()
                        .filter(|line| !ELSEWHERE.iter().any(|word| line.contains(word)));
                    commands += lines.map(run).count();
                }
                _ => {}
            }
        }
    }
    assert!(
        models >= 8 && commands >= 20,
        "only {models} models and {commands} commands were found"
    );
}
