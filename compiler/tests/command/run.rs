//! `run` and `check`: their output, and their exit status.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::{Desk, Outcome, assert_covers};

#[test]
fn json_holds_the_results_and_how_they_were_found() {
    let json = Desk::new().run("run queue.san --format json --confidence 0.999 --stats").json();
    assert_eq!(
        [&json["format"], &json["model"], &json["seed"]],
        [&json!(1), &json!("queue"), &json!(1)]
    );
    assert_eq!(json["method"], "simulation");
    assert_ne!(json["engine"], "reference");
    assert_eq!(json["parameters"], json!({"load": 0.5, "most": 1_000_000_000}));
    let measures = json["measures"].as_array().unwrap();
    let points: Vec<_> =
        measures.iter().map(|m| json!([m["name"], m["time"], m["converged"]])).collect();
    assert_eq!(
        json!(points),
        json!([["length", null, true], ["early", 1, true], ["early", 2, true]])
    );
    assert_covers(&measures[0], 1.0);
    assert!(json["stats"]["events"].as_u64().unwrap() > 1000);
    assert!(json["stats"]["mean_fel_length"].is_number());
}

#[test]
fn a_sweep_goes_to_a_csv_file() {
    let desk = Desk::new();
    assert_eq!(desk.run("run queue.san -p load=0.2,0.5 -m length -o study.csv").exits(0).out, "");
    let text = desk.read("study.csv");
    let starts: Vec<_> =
        text.lines().map(|line| line.split(',').take(3).collect::<Vec<_>>()).collect();
    let most = "1000000000";
    assert_eq!(
        starts,
        [["load", "most", "measure"], ["0.2", most, "length"], ["0.5", most, "length"]]
    );
}

#[test]
fn an_ending_of_no_known_format_gets_a_table_and_one_warning() {
    let desk = Desk::new();
    let run = |options| desk.run(&format!("run queue.san --events 100000 {options}")).exits(0);
    assert_eq!(run("-o out.xlsx").err.matches("`out.xlsx` will hold a plain text").count(), 1);
    assert!(desk.read("out.xlsx").starts_with("queue: simulation"));
    for options in ["-o out.txt", "-o out", "-o out.xlsx --format table"] {
        assert_eq!(run(options).err, "");
    }
}

#[test]
fn counts_say_that_they_write_no_report() {
    let line = "run queue.san --engine reference --counts --until 1 --report out.html";
    Desk::new().run(line).exits(0).says("no report");
}

#[test]
fn constants_are_swept_beside_parameters() {
    let line = "run queue.san -p speed=1,2 -p load=0.5 -m length --format json --confidence 0.999";
    let points = Desk::new().run(line).exits(0).lines();
    assert_eq!(points.len(), 2);
    for (point, (speed, length)) in points.iter().zip([(1, 1.0), (2, 1.0 / 3.0)]) {
        assert_eq!(point["parameters"]["speed"], speed);
        assert_covers(&point["measures"][0], length);
    }
}

#[test]
fn a_measure_can_be_defined_on_the_command_line() {
    let line = "run queue.san -m idle=steady(queue==0) --engine reference --format json \
                --precision 0.05 --confidence 0.999";
    let measures = &Desk::new().run(line).json()["measures"];
    assert_eq!((measures.as_array().unwrap().len(), &measures[0]["name"]), (1, &json!("idle")));
    assert_covers(&measures[0], 0.5);
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let desk = Desk::new();
    let measures = |options| {
        desk.run(&format!("run queue.san --format json {options}")).json()["measures"].take()
    };
    let one = measures("--threads 1");
    assert_eq!(measures("--threads 3"), one);
    assert_ne!(measures("--threads 1 --seed 2"), one);
}

#[test]
fn a_mistake_in_the_model_gives_its_line_and_status_1() {
    let desk = Desk::new();
    desk.write("wrong.san", "place queue;\nactivity a: exp(1) { in qeue; }\n");
    for command in ["", "run", "check", "trace", "show --as matrix"] {
        let outcome = desk.run(&format!("{command} wrong.san")).exits(1);
        assert_eq!(outcome.says("wrong.san:2").says("did you mean `queue`").out, "");
        desk.run(&format!("{command} absent.san")).exits(1).says("cannot read `absent.san`");
    }
    assert!(!desk.path("wrong").exists());
}

#[test]
fn check_warns_and_succeeds() {
    let desk = Desk::new();
    desk.write(
        "idle.san",
        "place spare;\nactivity tick: exp(1) {}\nmeasure m = steady(fired(tick));",
    );
    let outcome = desk.run("check idle.san").exits(0).says("warning").says("`spare`");
    assert!(outcome.out.starts_with("idle.san is sound: 1 place, 1 activity, 1 measure\n"));
}

#[test]
fn a_wrong_command_line_gives_status_2() {
    let desk = Desk::new();
    for (line, words) in [
        ("", "Usage"),
        ("rnu", "did you mean `run`"),
        ("rnu queue.san", "did you mean `run`"),
        ("run queue.san --fast", "--fast"),
        ("run queue.san -p laod=1", "load"),
        ("run queue.san -p most=1.5", "whole number"),
        ("run queue.san -p speed=fast", "fast"),
        ("run queue.san -m lenght", "length"),
        ("run queue.san --confidence 2", "confidence"),
        ("run queue.san -o queue.san", "would overwrite"),
        ("run queue.san --counts", "--until"),
        ("trace queue.san -p load=1,2", "one value of `load`"),
        ("trace queue.san --until -1", "0 or more"),
    ] {
        desk.run(line).exits(2).says(words);
    }
}

#[test]
fn results_that_miss_their_precision_give_status_3() {
    let outcome = Desk::new().run("run queue.san --precision 1e-9 --max-time 0.05").exits(3);
    assert!(outcome.out.contains("cut off by the clock"), "{}", outcome.out);
}

#[test]
fn the_command_in_a_run_time_error_repeats_it() {
    let desk = Desk::new();
    for options in ["-m length", "-m early", "--engine reference -p speed=2"] {
        let first = desk.run(&format!("run queue.san -p most=3 {options}")).exits(1);
        let first = first.says("assertion failed").says("queue.san:5").says("activity: arrive");
        assert_eq!(first.out, "");
        let (_, command) = first.err.split_once("replay:   modelc ").unwrap();
        let again = desk.run(command).exits(1);
        assert_eq!(again.err, first.err[first.err.find("error").unwrap()..]);
        assert!(again.out.trim_end().ends_with("queue=3"), "{}", again.out);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_what_there_is() {
    // The second point never settles, and the first shows that the simulator has started.
    let desk = Desk::new();
    let mut run = desk.command("run queue.san -p load=0.1,1 -m length --max-time 0 --format json");
    let mut run = run.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut out, mut text) = (BufReader::new(run.stdout.take().unwrap()), String::new());
    out.read_line(&mut text).unwrap();
    Outcome::of(Command::new("sh").arg("-c").arg(format!("kill -INT {}", run.id()))).exits(0);
    out.read_to_string(&mut text).unwrap();
    let outcome = Outcome::from(run.wait_with_output().unwrap()).exits(3);
    assert!((text + &outcome.err).contains("interrupted"));
}

#[test]
fn completions_know_the_options() {
    let desk = Desk::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(desk.run(&format!("completions {shell}")).exits(0).out.contains("precision"));
    }
}
