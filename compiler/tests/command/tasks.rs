//! Several processes: two writers of one file, and the tasks of a launcher.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::{Desk, Outcome};

const QUICK: &str = "run queue.san -m early --replications 100";

#[test]
fn a_second_writer_is_refused_and_changes_nothing() {
    let desk = Desk::new();
    // The second point's runs would take hours.
    let line = "run queue.san -m early --replications 100 -p load=0.5,1e9 -p most=1e15 -o out.csv";
    desk.run(QUICK).exits(0);
    let mut whole = String::new();
    for resume in ["", "--resume"] {
        // A cut line makes `--resume` replace the file, and the lock must pass to the new one.
        desk.write("out.csv", &format!("{whole}0.5,"));
        let mut first = desk.command(&format!("{line} {resume}"));
        let mut first = first.stderr(Stdio::piped()).spawn().unwrap();
        let mut notes = BufReader::new(first.stderr.take().unwrap()).lines();
        if resume.is_empty() {
            while desk.read("out.csv").lines().count() < 3 && first.try_wait().unwrap().is_none() {
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            whole = desk.read("out.csv");
        } else {
            notes.find(|note| note.as_ref().unwrap().contains("holds"));
        }
        let others = [QUICK, "trace queue.san --engine reference --events 1"];
        let others = others.map(|line| format!("{line} -o out.csv"));
        let outcomes =
            [&others[0], &format!("{} --resume", others[0]), &others[1]].map(|line| desk.run(line));
        first.kill().unwrap();
        first.wait().unwrap();
        for outcome in outcomes {
            outcome.exits(1).says("cannot write out.csv: another process is writing it");
        }
        assert_eq!(desk.read("out.csv"), whole);
    }
    // The lock ends with its process.
    desk.run(&format!("{QUICK} -o out.csv")).exits(0);
}

fn under(desk: &Desk, variables: &str, line: &str) -> Outcome {
    let variables = variables.split(' ').map(|word| word.split_once('=').unwrap());
    Outcome::of(desk.command(line).envs(variables))
}

#[test]
fn one_of_several_tasks_is_refused() {
    let desk = Desk::new();
    for variables in
        ["SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=8", "PMI_SIZE=8", "OMPI_COMM_WORLD_SIZE=8"]
    {
        for more in ["", "--engine reference", "--report out.html"] {
            let outcome = under(&desk, variables, &format!("{QUICK} -o out.csv {more}"));
            outcome.exits(2).says("one of 8 tasks").says("--features mpi");
        }
    }
    assert!(!desk.path("out.csv").exists());
}

#[test]
fn a_task_that_is_alone_runs() {
    let desk = Desk::new();
    for variables in [
        // A batch script, a step of one task, a shell, and `mpirun -n 1` on two nodes.
        "SLURM_NTASKS=8 SLURM_PROCID=0",
        "SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1",
        "SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1234",
        "SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=1",
        "SLURM_STEP_NUM_TASKS=8 MODELC_INDEPENDENT_TASKS=1",
    ] {
        under(&desk, variables, QUICK).exits(0);
    }
}

/// Runs one task. As Slurm does, it kills the others if that fails, and gives their status.
#[cfg(unix)]
const SRUN: &str = r#"
case " $* " in *" --mpi=pmix "*) ;; *) exit 99 ;; esac
while [ "${1#--}" != "$1" ]; do shift; done
"$@" || exit 137
"#;

#[cfg(unix)]
#[test]
fn the_slurm_script_tells_unconverged_results_from_a_failure() {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path("lan/target/release")).unwrap();
    desk.script("srun", SRUN);
    desk.script("lan/target/release/lan", "exit $STATUS");
    let path = format!("{}:{}", desk.path("").display(), std::env::var("PATH").unwrap());
    for (task, job) in [("3", 3), ("0", 0), ("1", 137)] {
        let mut bash = Command::new("bash");
        bash.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/cluster/sweep.slurm"));
        bash.envs([
            ("PATH", &*path),
            ("STATUS", task),
            ("SLURM_CPUS_PER_TASK", "4"),
            ("SLURM_JOB_ID", "1"),
        ]);
        Outcome::of(bash.current_dir(desk.path(""))).exits(job);
    }
}
