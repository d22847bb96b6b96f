#!/bin/sh
# One shard of a run, as a task of a job array that counts from 1:
#
#   sbatch --array=1-20 scripts/slurm/shard.sbatch fig6 --out results
#   subtrack run fig6 --out results --merge 20        # once all have ended
#
# The arguments go to `subtrack run`. SUBTRACK names the binary, if it is not on the PATH.
# To run shard 7 again by itself: SHARDS=20 sbatch --array=7 scripts/slurm/shard.sbatch ...
#
#SBATCH --job-name=subtrack
#SBATCH --array=1-10
#SBATCH --cpus-per-task=2
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --output=subtrack-%A-%a.log
case " $* " in
    *" --threads "* | *" --threads="*) ;;
    *) set -- "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" ;;
esac
exec "${SUBTRACK:-subtrack}" run "$@" \
    --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
