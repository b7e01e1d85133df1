//! Refuses to be one of several tasks that a launcher started, and that know nothing of each other.
//! Each would do the whole study.

use std::env;

use crate::report::error::Error;

/// Set by a user whose tasks each have work of their own.
const INDEPENDENT: &str = "MODELC_INDEPENDENT_TASKS";

/// The number of tasks that were started together, as Open MPI, MVAPICH, launchers with PMI (MPICH,
/// Intel MPI, Cray), `jsrun`, Flux and `srun` give it. The first that is set counts, since `mpirun`
/// may itself run under `srun`. `SLURM_NTASKS` is not here: a batch script has it too, and runs once.
const TASK_COUNTS: [&str; 6] = [
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "JSM_NAMESPACE_SIZE",
    "FLUX_JOB_SIZE",
    "SLURM_STEP_NUM_TASKS",
];

/// Under `srun --pty` only one task has the user's shell.
const TERMINAL: &str = "SLURM_PTY_PORT";

pub const WITHOUT_MPI: &str =
    "to share a simulation among tasks, write a crate and build it with `--features mpi`";

#[cfg(feature = "mpi")]
pub const UNCONNECTED: &str = "MPI sees only one rank; use the `mpirun` of the MPI that this was \
                               built with, or `srun --mpi=pmix`";

/// For a process that has no other ranks.
pub fn refuse_copies(help: &str) -> Result<(), Error> {
    let number = |name| env::var(name).ok()?.trim().parse::<u64>().ok();
    let is_independent =
        env::var_os(INDEPENDENT).is_some_and(|value| !value.is_empty() && value != "0");
    let is_shell = |name: &str| name.starts_with("SLURM") && number(TERMINAL).is_some();
    match TASK_COUNTS.into_iter().find_map(|name| Some((name, number(name)?))) {
        Some((name, tasks @ 2..)) if !is_independent && !is_shell(name) => {
            Err(Error::usage(format!(
                "this is one of {tasks} tasks ({name}), and each would do all the work on its own\n\
             help: {help}\n\
             help: if each task has options and files of its own, set {INDEPENDENT}=1"
            )))
        }
        _ => Ok(()),
    }
}
