#!/usr/bin/env bash
# Try slurm.sbatch on a one-node Slurm of this script's own, in a network namespace that has only loopback.
# It needs root, Debian's slurm-wlm and munge, and lcsim's environment. It takes about a minute.
#
# One core is allocated. The job is stopped as at its time limit, and then submitted again.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
    exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc "$0" inside
fi
recipe=$(realpath "$(dirname "$0")/slurm.sbatch")
ip link set lo up
hostname localhost
place=$(mktemp -d /tmp/slurm-XXXX)
trap 'rm -rf "$place"' EXIT # the daemons end with the namespace
chmod 755 "$place"
cd "$place"

export SLURM_CONF=$place/slurm.conf RAY_TMPDIR=$place RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
cat >"$SLURM_CONF" <<END
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$place/munge.socket
StateSaveLocation=$place
SlurmdSpoolDir=$place
SlurmctldPidFile=$place/slurmctld.pid
SlurmdPidFile=$place/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES
END
# Slurm looks up addresses only of a kind that some interface has, other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
mungekey --create --keyfile=munge.key
munged --force --socket="$place/munge.socket" --key-file="$place/munge.key" --pid-file="$place/munge.pid" \
    --log-file="$place/munge.log" --seed-file="$place/munge.seed"
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &

await() {
    for _ in {1..240}; do
        eval "$1" &>/dev/null && return
        sleep 1
    done
    tail -n 20 ./*.log
    echo "Failed: waited in vain for $1" >&2
    exit 1
}
status() { lcsim status run --json | python -c "import json, sys; s = json.load(sys.stdin); sys.exit(not ($1))"; }
sed '/--exclusive/d' "$recipe" >shared.sbatch
submit() { sbatch --parsable --nodes=1 --cpus-per-task=1 --output="$1" shared.sbatch quickstart --out run --trials 400; }

await "sinfo --noheader --states=idle --format=%D | grep -qx 1"
job=$(submit first.log)
await "status 's[\"done\"] > 0'"
await "status 's[\"driver\"][\"workers\"] == 1'"
scancel --batch --signal=TERM "$job"
await "grep -q 'submit the same job again' first.log"
if grep -q 'lcsim run .*--address' first.log; then
    echo "Failed: the hint names the dead job's address." >&2
    exit 1
fi
submit second.log >/dev/null
await "grep -q '^Ran ' second.log"
await "grep -q '^Resuming' second.log && status 's[\"state\"] == \"finished\"'"
echo "Passed: one worker on one allocated core, a stop, and a resume."
