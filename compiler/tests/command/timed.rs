//! `trace`, `run --counts` and `show --as matrix`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::{Desk, Outcome};

/// One job is interrupted at time 1 and done from 2 to 5. The other takes its place then.
const JOBS: &str = "\
place waiting[2] = 1, cpu = 1, alarm, rang, done;
activity work(i in 2): det(3) {
    take waiting[i], cpu;
    priority -i;
    interrupt when alarm;
    case fine: 1 { out done, cpu; }
}
activity ring: det(1) { when !rang; out alarm, rang; }
activity hush: det(1) { in alarm; }
";

fn desk_with_jobs() -> Desk {
    let desk = Desk::new();
    desk.write("jobs.san", JOBS);
    desk
}

#[test]
fn a_trace_shows_every_step() {
    let desk = desk_with_jobs();
    for engine in ["reference", "ordinary"] {
        let trace =
            |options| desk.run(&format!("trace jobs.san --engine {engine} {options}")).exits(0);
        let table = [
            "time activity action changes",
            "0 initial waiting[0]=1 waiting[1]=1 cpu=1",
            "0 work[0] started waiting[0]=0 cpu=0",
            "1 ring completed alarm=1 rang=1",
            "1 work[0] interrupted waiting[0]=1 cpu=1",
            "2 hush completed alarm=0",
            "2 work[0] started waiting[0]=0 cpu=0",
            "5 work[0].fine completed cpu=1 done=1",
            "5 work[1] started waiting[1]=0 cpu=0",
            "8 work[1].fine completed cpu=1 done=2",
        ];
        assert_eq!(trace("").says("nothing can happen after time 8").words(), table);
        assert_eq!(trace("--until 2").words(), table[..7]);
        assert_eq!(trace("--events 1").words(), table[..5]);

        let csv = trace("--format csv").words();
        assert_eq!(csv[0], "time,activity,binding,action,case,changes");
        assert_eq!(csv[6], "5,work,0,completed,fine,cpu=1 done=1");
        let step = json!({"time": 5, "activity": "work", "binding": [0], "action": "completed",
                          "case": "fine", "changes": {"cpu": 1, "done": 1}});
        assert_eq!(trace("--format json").lines()[5], step);
    }
}

#[test]
fn a_trace_ends_quietly_when_its_reader_leaves() {
    let desk = Desk::new();
    let mut trace = desk.command("trace queue.san --engine reference");
    let mut trace = trace.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(trace.stdout.take().unwrap()).lines().take(5).count(), 5);
    assert_eq!(Outcome::from(trace.wait_with_output().unwrap()).exits(0).err, "");
}

#[test]
fn counts_are_those_of_one_run() {
    let desk = desk_with_jobs();
    for engine in ["reference", "auto"] {
        let counts = |format| {
            desk.run(&format!(
                "run jobs.san --counts --until 6 --engine {engine} --format {format}"
            ))
        };
        let table = [
            "activity started completed interrupted firing time",
            "work 3 1 1 5",
            "ring 1 1 0 1",
            "hush 1 1 0 1",
            "",
            "place entered remaining waiting time",
            "waiting 1 0 6",
            "cpu 2 0 1",
            "alarm 1 0 1",
            "rang 1 1 5",
            "done 1 1 1",
        ];
        assert_eq!(counts("table").exits(0).words()[2..], table);
        let work = json!({"name": "work", "started": 3, "completed": 1, "interrupted": 1, "firing_time": 5});
        assert_eq!(counts("json").json()["activities"][0], work);
        assert!(counts("csv").exits(0).out.contains("\nplace,waiting,waiting_time,6\n"));
    }
}

/// Figure 5 of Shon, Hwang and Baik.
#[test]
fn the_matrix_of_the_protocol_is_the_papers() {
    let desk = Desk::new();
    desk.copy_example("protocol.san");
    let figure = [
        "t1 t2 t3 t4 t5 t6 t7 t8 t9 initial current",
        "p1 -1 0 0 0 0 1 1 0 0 1 1",
        "p2 1 -1 0 0 0 0 0 -1 0 0 0",
        "p3 0 1 -1 0 0 0 0 0 0 0 0",
        "p4 0 0 1 -1 0 0 0 0 0 0 0",
        "p5 0 -1 0 1 0 0 0 0 0 1 1",
        "p6 0 0 1 0 -1 0 0 0 -1 0 0",
        "p7 1 0 0 0 -1 0 -1 0 0 0 0",
        "p8 0 0 0 0 1 -1 0 0 0 0 0",
        "p9 0 0 0 0 1 -1 0 0 0 0 0",
        "waiting 20 100 15 30 100 35 200 100 100 - -",
        "remaining 20 100 15 30 100 35 200 100 100 - -",
    ];
    assert_eq!(desk.run("show protocol.san --as matrix").exits(0).words(), figure);

    // The message left at 20 and arrived at 120; the reply left at 135.
    let later = desk.run("show protocol.san --as matrix --at 150 -p loss=0").exits(0).words();
    let marking: String = later[1..10].iter().filter_map(|row| row.chars().last()).collect();
    assert_eq!(marking, "000101100");
    assert_eq!(later[11], "remaining 20 100 15 15 85 35 185 100 85 - -");
}

#[test]
fn the_matrix_marks_gates_in_their_own_replica() {
    let desk = Desk::new();
    desk.write(
        "gates.san",
        "model Part(place shared) {
             place own = 1;
             void clear() { own = 0; }
             activity act: exp(2) { in shared; do { clear(); } }
         }
         place shared = 3, row[2];
         rep parts[2]: Part(shared);
         activity far: instant { when shared < 2; in row[shared]; }",
    );
    let matrix = desk.run("show gates.san --as matrix").exits(0).words();
    for row in [
        "parts.act[0] parts.act[1] far initial current",
        "shared -1 -1 0 3 3",
        "row[0] 0 0 ? 0 0",
        "parts.own[0] 0g 0 0 1 1",
        "parts.own[1] 0 0g 0 1 1",
        "waiting exp(2) exp(2) 0 - -",
    ] {
        assert!(matrix.iter().any(|line| line == row), "no \"{row}\" in {matrix:#?}");
    }
}
