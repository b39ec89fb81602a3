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
# Each node compiles for its own processor, on its own disk.
export LCSIM_CACHE_DIR=${LCSIM_CACHE_DIR:-/tmp/lcsim-cache-$UID}

# This script runs on the allocation's first node, which is therefore the head.
head=$SLURMD_NODENAME
port=$((20000 + SLURM_JOB_ID % 10000))
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT

srun --nodes=1 --ntasks=1 --nodelist="$head" --cpu-bind=none \
    ray start --head --port="$port" --include-dashboard=false --block &
for _ in {1..120}; do
    (: >"/dev/tcp/$head/$port") 2>/dev/null && break
    sleep 1
done

workers=$((SLURM_JOB_NUM_NODES - 1))
if ((workers > 0)); then
    srun --nodes="$workers" --ntasks="$workers" --exclude="$head" --cpu-bind=none --no-kill --kill-on-bad-exit=0 \
        ray start --address="$head:$port" --block &
fi

# The run starts at once, and nodes get work as they join.
lcsim run "$@" --address "$head:$port" &
driver=$!
trap 'kill -TERM "$driver"; wait "$driver"; exit' TERM
wait "$driver"
