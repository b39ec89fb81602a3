#!/usr/bin/env bash
# Start Ray on a Slurm allocation and run one campaign on it. Activate lcsim's environment, then:
#
#   sbatch cluster/slurm.sbatch campaign.toml --out runs/campaign
#
# The arguments go to `lcsim run`. Two minutes before the time limit the run saves and stops; submit the same
# line again to resume.
#SBATCH --job-name=lcsim
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

# Other users can reach these nodes, so the job has a token of its own. srun passes it on in the environment.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
# Each node compiles for its own processor, on its own disk. Ray's sockets need a short path.
export LCSIM_CACHE_DIR=${LCSIM_CACHE_DIR:-/tmp/lcsim-cache-$UID} RAY_TMPDIR=${RAY_TMPDIR:-/tmp}
if [[ -n ${SLURM_CPUS_PER_TASK:-} ]]; then
    export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK # srun does not inherit it
fi

# Left to itself, Ray would start a worker for every core of the node, allocated or not.
start_ray() {
    exec ray start --block --num-cpus="$(python -c 'import lcsim.machine as m; print(m.usable_cores())')" "$@"
}
# A head asks cloud metadata addresses about the machine, unless its home holds this file.
start_head() {
    PYTHONUSERBASE=$(python -m site --user-base) HOME=$1 start_ray --head --include-dashboard=false --port="$2"
}
export -f start_ray start_head
home=$(mktemp -d)
echo '{}' >"$home/ray_bootstrap_config.yaml"

# This script runs on the allocation's first node, which is therefore the head.
head=$SLURMD_NODENAME
port=$((20000 + SLURM_JOB_ID % 10000))
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$home"' EXIT

srun --nodes=1 --ntasks=1 --nodelist="$head" --cpu-bind=none bash -c 'start_head "$@"' - "$home" "$port" &
for _ in {1..120}; do
    (: >"/dev/tcp/$head/$port") 2>/dev/null && break
    sleep 1
done

workers=$((SLURM_JOB_NUM_NODES - 1))
if ((workers > 0)); then
    srun --nodes="$workers" --ntasks="$workers" --exclude="$head" --cpu-bind=none --no-kill --kill-on-bad-exit=0 \
        bash -c 'start_ray "$@"' - --address="$head:$port" &
fi

# The run starts at once, and nodes get work as they join.
lcsim run "$@" --address "$head:$port" &
driver=$!
trap 'kill -TERM "$driver"; wait "$driver"; exit' TERM
wait "$driver"
