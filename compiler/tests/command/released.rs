//! The files that modelc 0.1.0 wrote, in `tests/released`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use modelc_runtime::Report;
use modelc_runtime::cli::Format;

use crate::{Desk, Outcome};

const SWEEP: &str = "shop.san -p load=0.2:0.6:0.2 --events 100000 --seed 7";

type Row = BTreeMap<String, String>;

/// Every file below `folder`, by its path from there.
fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut found, mut open) = (BTreeMap::new(), vec![folder.to_owned()]);
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            found.insert(path.strip_prefix(folder).unwrap().into(), fs::read(&path).unwrap());
        }
    }
    found
}

fn copy(from: &Path, to: &Path) {
    for (path, bytes) in files(from) {
        let path = to.join(path.to_str().unwrap().trim_end_matches(".txt"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}

fn desk() -> Desk {
    let desk = Desk::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released"), &desk.path(""));
    desk
}

/// The cells that are not empty, by the names of their columns.
fn rows(text: &str) -> Vec<Row> {
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<Row>();
    rows.map(|row| row.unwrap().into_iter().filter(|cell| !cell.1.is_empty()).collect()).collect()
}

/// The file now has all the points of the sweep, after the first of `whole` as it was.
#[track_caller]
fn assert_completed(text: &str, whole: &str) {
    if whole.starts_with('{') {
        assert_eq!(text.lines().count(), 3);
        let timeless = |text: &str| text.split("\"seconds\"").next().unwrap().to_owned();
        assert_eq!(timeless(text), timeless(whole));
        return;
    }
    let (new, old) = (rows(text), rows(whole));
    assert_eq!(new[..8], old[..8]);
    let keys =
        |row: &Row| ["load", "param_seed", "measure", "checkpoint"].map(|name| row[name].clone());
    assert!(new.iter().map(keys).eq(old.iter().map(keys)), "{text}");
}

#[test]
fn finished_sweeps_keep_every_value() {
    let desk = desk();
    let constants =
        "run line.san --engine reference -p size=1,2 --replications 100 -m left=at(3,raw[1])";
    for (line, file, points) in [
        (&*format!("run {SWEEP}"), "whole.csv", 3),
        ("solve shop.san -p load=0.2,0.4 -m length -m early", "solved.csv", 2),
        (constants, "constants.csv", 2),
    ] {
        let before = rows(&desk.read(file));
        let outcome = desk.run(&format!("{line} -o {file} --resume"));
        outcome.exits(0).says(&format!("holds {points} of {points}"));
        assert_eq!(rows(&desk.read(file)), before);
    }
    let before = desk.read("whole.json");
    desk.run(&format!("run {SWEEP} -o whole.json --resume --report page.html"))
        .exits(0)
        .says("3 of 3");
    assert_eq!(desk.read("whole.json"), before);
}

#[test]
fn killed_sweeps_are_completed() {
    let desk = desk();
    for ending in ["csv", "json"] {
        let line = format!("run {SWEEP} -o killed.{ending} --resume");
        desk.run(&line).exits(0).says("holds 1 of 3");
        assert_completed(
            &desk.read(&format!("killed.{ending}")),
            &desk.read(&format!("whole.{ending}")),
        );
        desk.run(&line).exits(0).says("holds 3 of 3");
    }
}

/// The released file is made into one of a release with fewer columns, other ones, and another order.
#[test]
fn columns_of_other_releases_are_added_and_kept() {
    let desk = desk();
    let mut other = csv::Writer::from_writer(Vec::new());
    for (number, line) in desk.read("whole.csv").lines().take(9).enumerate() {
        let mut cells: Vec<_> = line.split(',').collect();
        cells.remove(13);
        cells.swap(9, 10);
        cells.push(if number == 0 { "mood" } else { "calm, \"mostly\"" });
        if number == 1 {
            cells[12] = "a caveat to come";
        }
        other.write_record(cells).unwrap();
    }
    let other = String::from_utf8(other.into_inner().unwrap()).unwrap();
    assert!(!other.contains("arrived"));
    desk.write("other.csv", &other);

    let line = format!("run {SWEEP} -o other.csv --resume");
    desk.run(&line).exits(0).says("holds 1 of 3");
    desk.run(&format!("run {SWEEP} -o new.csv")).exits(0);
    let (migrated, new) = (desk.read("other.csv"), desk.read("new.csv"));
    assert_eq!(
        migrated.lines().next(),
        new.replace(",checkpoint", ",mood,checkpoint").lines().next()
    );
    assert_eq!(rows(&migrated), [&rows(&other), &rows(&new)[8..]].concat());
    desk.run(&line).exits(0).says("holds 3 of 3");
    assert_eq!(desk.read("other.csv"), migrated);
}

#[test]
fn fields_of_other_releases_are_kept() {
    let desk = desk();
    let first =
        desk.read("whole.json").lines().next().unwrap().replace("ordinary", "to come") + "\n";
    let first =
        first.replace("\"converged\"", r#""caveats": ["to come"], "mood": {}, "converged""#);
    desk.write("other.json", &first);
    desk.run(&format!("run {SWEEP} -o other.json --resume")).exits(0).says("holds 1 of 3");
    assert!(desk.read("other.json").starts_with(&first));
    assert_completed(&desk.read("other.json"), &first);
}

#[test]
fn json_is_written_as_it_was() {
    let desk = desk();
    for line in desk.read("whole.json").lines() {
        // Reading the time may round it up.
        let (start, _) = line.split_once("\"seconds\"").unwrap();
        let again = Format::Json.text(&Report::from_json(line).unwrap());
        assert!(again.starts_with(start), "{again}");
    }
    for (line, file) in [("trace", "trace.json"), ("run --counts --until 4", "counts.json")] {
        let outcome = desk.run(&format!("{line} line.san --engine reference --format json"));
        assert_eq!(outcome.exits(0).out, desk.read(file));
    }
}

#[test]
fn the_crate_is_regenerated_and_an_edit_is_still_seen() {
    let desk = desk();
    copy(&desk.path("crate"), &desk.path("edited"));
    assert_eq!(desk.run("shop.san -o crate").exits(0).err, "");
    desk.run("shop.san -o new").exits(0);
    assert!(files(&desk.path("crate")) == files(&desk.path("new")));

    desk.write("edited/runtime/Cargo.toml", "mine");
    desk.run("shop.san -o edited").exits(1).says("would be overwritten");
}

#[test]
fn the_regenerated_crate_serves_the_program_and_resumes_under_any_version() {
    // Always in one place, so that builds do not pile up.
    let (desk, home) = (desk(), Path::new(env!("CARGO_TARGET_TMPDIR")).join("released"));
    let folder = home.join("crate");
    let _ = fs::remove_dir_all(&folder);
    copy(&desk.path("crate"), &folder);
    Outcome::of(desk.command("shop.san -o").arg(&folder)).exits(0);

    let manifest = fs::read_to_string(folder.join("runtime/Cargo.toml")).unwrap();
    let manifest = manifest.replacen(env!("CARGO_PKG_VERSION"), "98.7.6", 1);
    fs::write(folder.join("runtime/Cargo.toml"), manifest).unwrap();
    let main =
        "use ::shop::{self, modelc_runtime};\nmod program;\nfn main() { program::run().unwrap() }";
    fs::create_dir_all(folder.join("src/bin/user")).unwrap();
    fs::write(folder.join("src/bin/user/main.rs"), main).unwrap();
    fs::copy(desk.path("program.rs"), folder.join("src/bin/user/program.rs")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--no-default-features"]).current_dir(&folder);
    cargo.env("CARGO_TARGET_DIR", home.join("target")).env("CARGO_INCREMENTAL", "0");
    Outcome::of(cargo.env("CARGO_PROFILE_DEV_DEBUG", "false")).exits(0);
    let run = |binary: &str, line: &str| {
        let mut command = Command::new(home.join("target/debug").join(binary));
        Outcome::of(command.args(line.split_whitespace()).current_dir(desk.path(""))).exits(0)
    };
    run("user", "");
    assert_eq!(run("shop", "--version").out, "shop 98.7.6\n");
    let options = SWEEP.trim_start_matches("shop.san");
    run("shop", &format!("{options} -o killed.csv --resume")).says("holds 1 of 3");
    assert_completed(&desk.read("killed.csv"), &desk.read("whole.csv"));
}
