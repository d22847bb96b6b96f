#!/bin/sh
# Submits a run as a job array, and a job that merges it afterwards. Prints the merge job's id.
#
#   scripts/slurm/submit.sh 20 fig6 --out results
#
# The arguments after the count go to `subtrack run`. sbatch reads the partition, the account and
# the time limit from SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT.
set -eu
if [ $# -lt 2 ]; then
    echo "usage: $0 SHARDS MANIFEST [OPTION...]" >&2
    exit 2
fi
export SHARDS="$1" SUBTRACK="${SUBTRACK:-subtrack}"
shift

array=$(sbatch --parsable --array="1-$SHARDS" "$(dirname "$0")/shard.sbatch" "$@")
# After any outcome, so that the merge can name the shards that failed.
sbatch --parsable --dependency="afterany:${array%%;*}" --job-name=subtrack-merge \
    --output=subtrack-%j-merge.log /dev/stdin "$@" <<'MERGE'
#!/bin/sh
exec "$SUBTRACK" run "$@" --merge "$SHARDS"
MERGE
