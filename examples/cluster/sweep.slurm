#!/bin/bash
# A sweep of lan.san on a Slurm cluster. Build first, with the MPI that the jobs will use:
#
#     modelc examples/lan.san && (cd lan && cargo build --release --features mpi)
#     sbatch examples/cluster/sweep.slurm
#
# If the job ends early, submit it again: it goes on from the points in lan.csv.
#SBATCH --job-name=lan
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
set -euo pipefail

# With no limit by the clock, the results are the same on any number of ranks.
status=0
srun --kill-on-bad-exit --cpus-per-task="$SLURM_CPUS_PER_TASK" lan/target/release/lan \
    -p load=0.01:0.2:0.01 -p N=2,3,4,5 --precision 0.001 \
    --max-time 0 --threads "$SLURM_CPUS_PER_TASK" \
    -o lan.csv --resume --report lan.html || status=$?
if [ "$status" -eq 3 ]; then echo "Some results did not converge; see the caveats in lan.csv." >&2; fi
exit "$status"
