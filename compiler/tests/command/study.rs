//! Sweeps into files, `--resume` and `--report`.

use std::fs;
use std::process::Stdio;

use crate::{Desk, Outcome, QUEUE};

const SWEEP: &str = "run queue.san --events 100000 -p load=0.2:0.5:0.1";

#[test]
fn a_file_cut_anywhere_is_completed() {
    let desk = Desk::new();
    // Only JSON holds the timing, which is all that may differ.
    let timeless = |text: String| -> Vec<String> {
        text.lines().map(|line| line.split("\"seconds\"").next().unwrap().to_owned()).collect()
    };
    for file in ["out.csv", "out.json"] {
        desk.run(&format!("{SWEEP} -o {file}")).exits(0);
        let whole = desk.read(file);
        let line_ends = whole.match_indices('\n').map(|(end, _)| end + 1).step_by(2);
        for cut in [0, 9, whole.len() / 2, whole.len() - 1].into_iter().chain(line_ends) {
            desk.write(file, &whole[..cut]);
            desk.run(&format!("{SWEEP} -o {file} --resume --threads 1")).exits(0);
            assert_eq!(timeless(desk.read(file)), timeless(whole.clone()), "{file} at {cut}");
        }
    }
}

#[test]
fn finished_points_are_not_done_again() {
    let desk = Desk::new();
    desk.run(&format!("{SWEEP} -o out.json")).exits(0);
    let first =
        desk.read("out.json").lines().next().unwrap().replace("\"runs\"", "\"kept\"") + "\n";
    desk.write("out.json", &first);
    desk.run(&format!("{SWEEP} -o out.json --resume")).exits(0).says("holds 1 of 4 points");
    assert!(desk.read("out.json").starts_with(&first));
    assert_eq!(desk.read("out.json").lines().count(), 4);
}

#[test]
fn another_study_is_not_resumed() {
    let desk = Desk::new();
    desk.run(&format!("{SWEEP} -o out.csv")).exits(0);
    let whole = desk.read("out.csv");
    for change in ["--seed 2", "-p most=99999", "-m length", "--format json"] {
        desk.run(&format!("{SWEEP} -o out.csv --resume {change}")).exits(2).says("cannot resume");
    }
    desk.run(&format!("{SWEEP} -o out.csv --resume -p speed=2")).exits(2).says("another model");
    assert_eq!(desk.read("out.csv"), whole);
}

#[test]
fn other_data_is_another_model() {
    let desk = Desk::new();
    desk.write("net.san", "activity a: empirical(\"t.csv\") {} measure m = total(9, fired(a));");
    let line = "run net.san --engine reference --replications 99 -o out.csv --resume";
    desk.write("t.csv", "1\n2\n");
    desk.run(line).exits(0);
    desk.run(line).exits(0).says("holds 1 of 1");
    desk.write("t.csv", "1\n4\n");
    desk.run(line).exits(2).says("another model");
}

#[test]
fn a_failing_point_loses_no_other() {
    let desk = Desk::new();
    let outcome = desk.run("run queue.san --events 100000 -p most=1000,3,2000 --format json");
    let lines = outcome.exits(1).says("at most = 3: assertion failed").says("-p most=3").lines();
    let kept: Vec<_> = lines.iter().map(|line| line["parameters"]["most"].clone()).collect();
    assert_eq!(kept, [1000, 2000]);
    assert_eq!(lines[0]["measures"], lines[1]["measures"], "points share their random streams");
}

#[test]
fn old_results_outlive_a_run_that_has_none() {
    let desk = Desk::new();
    desk.write("out.csv", "old");
    desk.run("run queue.san -p most=3 -o out.csv").exits(1);
    desk.run("run queue.san -p most=3 -o new.csv").exits(1);
    assert_eq!((desk.read("out.csv").as_str(), desk.path("new.csv").exists()), ("old", false));
    fs::create_dir(desk.path("folder")).unwrap();
    desk.run("run queue.san -o folder").exits(2).says("is a folder");
}

#[test]
fn a_closed_pipe_ends_a_sweep_quietly() {
    let desk = Desk::new();
    desk.run("run queue.san --events 100000").exits(0);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::of(desk.command(SWEEP).stdout(Stdio::from(writer))).exits(0);
    assert_eq!(outcome.err, "");
}

#[test]
fn a_report_holds_the_whole_study() {
    let desk = Desk::new();
    desk.run(&format!("{SWEEP} -o out.csv")).exits(0);
    desk.run(&format!("{SWEEP} -o out.csv --resume --report out.html --plots plots"))
        .exits(0)
        .says("holds 4 of 4 points");
    let page = desk.read("out.html");
    for part in ["seed 1", "4 of 4 points", "0.2, 0.3, 0.4, 0.5", "assert(queue &lt;= most)"] {
        assert!(page.contains(part), "no {part}");
    }
    for plot in ["plots/length.svg", "plots/early.svg"] {
        let svg = desk.read(plot);
        let picture = roxmltree::Document::parse(&svg).unwrap();
        assert!(picture.descendants().any(|node| node.has_tag_name("polygon")), "no band");
        assert!(page.contains(&svg));
    }
}

#[test]
fn a_report_keeps_text_as_text_and_replaces_only_its_own() {
    let desk = Desk::new();
    desk.write(
        "queue.san",
        &QUEUE.replace("measure length", "/// <i>long</i> & thin\nmeasure length"),
    );
    let line = "run queue.san --engine reference --events 20000 -m length --report";
    for _ in 0..2 {
        desk.run(&format!("{line} out.html")).exits(0);
    }
    let page = desk.read("out.html");
    assert!(page.contains("&lt;i&gt;long&lt;/i&gt; &amp; thin") && !page.contains("<i>"));
    desk.write("mine.html", "mine");
    desk.run(&format!("{line} mine.html")).exits(2).says("modelc did not write it");
    assert_eq!(desk.read("mine.html"), "mine");
}
