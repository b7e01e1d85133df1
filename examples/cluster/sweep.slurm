#!/bin/bash
# A sweep of lan.san on a Slurm cluster. Build first, with the MPI that the jobs will use:
#
#     modelc examples/lan.san && (cd lan && cargo build --release --features mpi)
#     sbatch examples/cluster/sweep.slurm
#
# If the job ends early, submit it again: it goes on from the points in lan.csv.
# `srun --mpi=list` names the plugins that the cluster has; MPICH and Intel MPI may need pmi2 for pmix.
#SBATCH --job-name=lan
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
set -euo pipefail

# Status 3 says that some results did not converge. srun would kill the other tasks for it and give
# their 137, so the task leaves a file in its place.
export UNCONVERGED="lan.$SLURM_JOB_ID.unconverged"
rm -f "$UNCONVERGED"
task='"$@"; status=$?; if [ "$status" -eq 3 ]; then : >"$UNCONVERGED"; else exit "$status"; fi'

# With no limit by the clock, the results are the same on any number of ranks.
srun --mpi=pmix --kill-on-bad-exit --export=ALL --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    sh -c "$task" - lan/target/release/lan \
    -p load=0.01:0.2:0.01 -p N=2,3,4,5 --precision 0.001 \
    --max-time 0 --threads "$SLURM_CPUS_PER_TASK" \
    -o lan.csv --resume --report lan.html

if [ -e "$UNCONVERGED" ]; then
    rm "$UNCONVERGED"
    echo "Some results did not converge; see the caveats in lan.csv." >&2
    exit 3
fi
