#!/bin/bash
# Tries shard.sbatch and submit.sh on a real Slurm: one node on 127.0.0.1, with its own munged,
# in a temporary folder. It touches no cluster that the machine belongs to.
#
#   apt-get install slurmctld slurmd slurm-client munge iproute2
#   scripts/slurm/test.sh [path of subtrack]          # as root
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
fail() { echo "FAIL  $*" >&2; exit 1; }

for tool in munged slurmctld slurmd sbatch ss; do
    command -v "$tool" > /dev/null || fail "$tool is not installed"
done
[ "$(id -u)" = 0 ] || fail "slurmd needs root"
# Slurm's daemons listen on the address of the host's name.
host=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
[[ $address == 127.* ]] || fail "$(hostname) must resolve to loopback, got ${address:-nothing}"

if [ $# = 0 ]; then
    cargo build --release --package subtrack-cli --manifest-path "$here/../../Cargo.toml"
fi
SUBTRACK=$(realpath "${1:-${CARGO_TARGET_DIR:-$here/../../target}/release/subtrack}")
work=$(mktemp -d)
export SUBTRACK SLURM_CONF=$work/slurm.conf
daemons=()
stop() {
    status=$?
    [ $status = 0 ] || tail -n 15 "$work"/*.log >&2 || true
    if [ ${#daemons[@]} = 3 ]; then timeout 10 scancel --me || true; fi
    if [ ${#daemons[@]} != 0 ]; then kill "${daemons[@]}" 2> /dev/null || true; fi
    wait
    rm -rf "$work"
    exit $status
}
trap stop EXIT
await() {
    for _ in $(seq 240); do "$@" && return; sleep 0.5; done
    fail "gave up waiting for: $*"
}

cd "$work"
chmod 755 .
mkdir state spool
port=${SLURM_TEST_PORT:-26817}
cat > slurm.conf <<CONF
ClusterName=subtrack-test
SlurmctldHost=$host($address)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=$host NodeAddr=$address CPUs=4
PartitionName=test Nodes=$host Default=YES State=UP
CONF

(umask 077 && head -c 128 /dev/urandom > munge.key)
munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munged.pid" --seed-file="$work/munged.seed" > munged.log 2>&1 &
daemons+=($!)
await test -S munge.socket
slurmctld -D > slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D -N "$host" > slurmd.log 2>&1 &
daemons+=($!)
node_is_idle() { [ "$(sinfo --noheader --format=%t)" = idle ]; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
await node_is_idle

listening=$(ss -Hltn "( sport = :$port or sport = :$((port + 1)) )" | awk '{ print $4 }')
[ "$(grep -c '^127\.' <<< "$listening")" = 2 ] || fail "not on loopback alone: $listening"
echo "pass  $(sinfo --version) listens on loopback"

"$SUBTRACK" run fig3 fig6 --quick --out alone > /dev/null
"$here/submit.sh" 3 fig3 fig6 --quick --out array > /dev/null
await queue_is_empty
for name in fig3 fig6; do
    cmp "alone/$name/data.csv" "array/$name/data.csv" || fail "$name differs when merged"
done
echo "pass  an array of 3, merged by its own job, gives the data of one machine"

SHARDS=3 sbatch --wait --array=1 "$here/shard.sbatch" fig3 --quick --out gaps > /dev/null
SHARDS=3 sbatch --wait --array=3 "$here/shard.sbatch" fig3 --quick --seed 2 --out gaps > /dev/null
if "$SUBTRACK" run fig3 --quick --out gaps --merge 3 2> refusal; then fail "merged with gaps"; fi
grep -q 'shard 2/3 is missing; shard 3/3 is from another manifest' refusal || fail "$(< refusal)"
echo "pass  a merge names the missing shard and the one with another seed"

SHARDS=3 sbatch --wait --array=2,3 "$here/shard.sbatch" fig3 --quick --out gaps > /dev/null
"$SUBTRACK" run fig3 --quick --out gaps --merge 3 > /dev/null
cmp alone/fig3/data.csv gaps/fig3/data.csv || fail "fig3 differs when mended"
echo "pass  running those two again completes it"
