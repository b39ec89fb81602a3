#!/usr/bin/env bash
# Try slurm.sbatch on a two-node Slurm of this script's own, in network namespaces that reach only each other.
# It needs root, Debian's slurm-wlm and munge, and lcsim's environment. It takes about two minutes.
#
# One core of each node is allocated. The job is stopped as at its time limit, and then submitted again.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
    exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc "$0" inside
fi
recipe=$(realpath "$(dirname "$0")/slurm.sbatch")
ip link set lo up
hostname one
place=$(mktemp -d /tmp/slurm-XXXX)
trap 'rm -rf "$place"' EXIT # the daemons end with the namespace
chmod 755 "$place"
cd "$place"

printf '127.0.0.1 localhost\n10.77.0.1 one\n10.77.0.2 two\n' >hosts
mount --bind hosts /etc/hosts
mkdir local # each node has its own

export SLURM_CONF=$place/slurm.conf RAY_TMPDIR=$place/local
cat >"$SLURM_CONF" <<END
ClusterName=trial
SlurmctldHost=one
SlurmUser=root
AuthInfo=socket=$place/munge.socket
StateSaveLocation=$place
SlurmdSpoolDir=$place/local
SlurmctldPidFile=$place/slurmctld.pid
SlurmdPidFile=$place/local/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=one,two CPUs=4
PartitionName=all Nodes=ALL Default=YES
END

unshare --net --uts --mount sh -c 'hostname two && mount -t tmpfs none local && : >two-is-up && exec sleep infinity' &
two=$!
until [[ -e two-is-up ]]; do sleep 0.1; done
on_two() { nsenter --target="$two" --net --uts --mount "$@"; }
ip link add name to-two type veth peer name to-one netns "$two"
ip address add 10.77.0.1/24 dev to-two
ip link set to-two up
on_two sh -c 'ip link set lo up && ip address add 10.77.0.2/24 dev to-one && ip link set to-one up'

mungekey --create --keyfile=munge.key
munged --force --socket="$place/munge.socket" --key-file="$place/munge.key" --pid-file="$place/munge.pid" \
    --log-file="$place/munge.log" --seed-file="$place/munge.seed"
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >one.log 2>&1 &
on_two slurmd -D >two.log 2>&1 &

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
submit() { sbatch --parsable --nodes=2 --cpus-per-task=1 --output="$1" shared.sbatch quickstart --out run --trials 800; }

await "sinfo --noheader --states=idle --format=%D | grep -qx 2"
job=$(submit first.log)
await "status 's[\"done\"] > 0'"
await "status 's[\"driver\"][\"workers\"] == 2'"
scancel --batch --signal=TERM "$job"
await "grep -q 'submit the same job again' first.log"
if grep -q 'lcsim run .*--address' first.log; then
    echo "Failed: the hint names the dead job's address." >&2
    exit 1
fi
submit second.log >/dev/null
await "grep -q '^Ran ' second.log"
await "grep -q '^Resuming' second.log && status 's[\"state\"] == \"finished\"'"
echo "Passed: a worker on the allocated core of each node, a stop, and a resume."
