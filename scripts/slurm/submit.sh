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
shards=$1
shift
# A job may get no PATH, and no variable that is not named here.
binary=$(command -v "${SUBTRACK:-subtrack}") || binary=${SUBTRACK:-subtrack}
variables="SHARDS=$shards,SUBTRACK=$binary"
case ${SBATCH_EXPORT:-ALL} in
    NONE | NIL) ;;
    *) variables="${SBATCH_EXPORT:-ALL},$variables" ;;
esac
export SHARDS="$shards" SUBTRACK="$binary"

array=$(sbatch --parsable --export="$variables" --array="1-$shards" \
    "$(dirname "$0")/shard.sbatch" "$@")
# The shards have started afresh by the time of the merge.
for argument; do
    shift
    [ "$argument" = --fresh ] || set -- "$@" "$argument"
done
# After any outcome, so that the merge can name the shards that failed.
sbatch --parsable --export="$variables" --dependency="afterany:${array%%;*}" \
    --job-name=subtrack-merge --output=subtrack-%j-merge.log /dev/stdin "$@" <<'MERGE'
#!/bin/sh
exec "$SUBTRACK" run "$@" --merge "$SHARDS"
MERGE
