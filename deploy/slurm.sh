#!/usr/bin/env bash
# Brings up a lowbid cluster inside one Slurm allocation, and runs one command on it:
#
#   sbatch --nodes 4 --exclusive --time 8:00:00 slurm.sh fit first-price bids.csv --out runs/base
#   sbatch --nodes 4 --exclusive --time 8:00:00 slurm.sh resume runs/base
#
# The nodes must share the directory that it is submitted from. LOWBID names the
# program, if it is not `lowbid` on the PATH. A minute or two before the time limit the
# command stops at a checkpoint, with exit status 4. The job outlasts the loss of any
# node but its first, and if it is requeued it goes on from its last checkpoint.
#
#SBATCH --job-name=lowbid
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

if [[ $# -eq 0 || -z ${SLURM_JOB_ID:-} ]]; then
	echo "usage: sbatch [OPTIONS] slurm.sh COMMAND [ARGUMENTS], such as: fit first-price bids.csv --out runs/base" >&2
	exit 2
fi

lowbid=${LOWBID:-lowbid}

# A command that makes a run folder refuses to make it twice, so a requeued job resumes it.
arguments=("$@")
out=
kept_flags=()
for ((i = 0; i < $#; i++)); do
	case ${arguments[i]} in
	--out | -o) out=${arguments[++i]:-} ;;
	--out=* | -o=*) out=${arguments[i]#*=} ;;
	-o?*) out=${arguments[i]#-o} ;;
	--max-time) kept_flags+=(--max-time "${arguments[++i]:-}") ;;
	--max-time=* | --json | --quiet | -q) kept_flags+=("${arguments[i]}") ;;
	esac
done
if ((${SLURM_RESTART_COUNT:-0} > 0)) && [[ -n $out && -f $out/study.toml ]]; then
	arguments=(resume "$out" "${kept_flags[@]}")
fi

# A requeued job finds the checkpoints here that its run folder had no time to get.
cluster=$PWD/lowbid-cluster-$SLURM_JOB_ID
mkdir -p "$cluster"
chmod 700 "$cluster"
rm -rf "$cluster/credentials" "$cluster/coordinator.log"
servers=()
# Until the command has ended in order, the cluster may hold work that the run folder lacks.
keep=true

# shellcheck disable=SC2317 # called by the trap
clean_up() {
	kill "${servers[@]}" 2>/dev/null || true
	wait
	# Without them, `lowbid resume` knows that this cluster is gone.
	rm -rf "$cluster/credentials"
	if $keep; then
		echo "The cluster's logs and data are kept in $cluster." >&2
	else
		rm -rf "$cluster"
	fi
}
trap clean_up EXIT

# Other users share these nodes and this network, so even this cluster has credentials.
"$lowbid" credentials "$cluster/credentials" >/dev/null

"$lowbid" coordinator --listen ":${LOWBID_PORT:-0}" --data-dir "$cluster/data" \
	--tls "$cluster/credentials/coordinator" 2>"$cluster/coordinator.log" &
servers+=($!)
until port=$(sed -n 's/.* msg=listening address=[^ ]*:\([0-9]*\) .*/\1/p' "$cluster/coordinator.log" 2>/dev/null) && [[ -n $port ]]; do
	if ! kill -0 "${servers[0]}" 2>/dev/null; then
		cat "$cluster/coordinator.log" >&2
		exit 1
	fi
	sleep 0.2
done
address=$(hostname):$port

# One worker per node, with a slot for each of the job's CPUs there. A worker that
# crashes is started again, and the loss of a node does not end the others.
# shellcheck disable=SC2016 # the node's shell expands these
srun --nodes="$SLURM_JOB_NUM_NODES" --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 --whole --cpu-bind=none \
	--no-kill --kill-on-bad-exit=0 --wait=0 --quiet --error="$cluster/worker-%N.log" \
	bash -c 'until "$@" --slots "$SLURM_CPUS_ON_NODE"; do sleep 5; done' worker \
	"$lowbid" worker --coordinator "$address" --tls "$cluster/credentials/worker" 2>"$cluster/srun.log" &
servers+=($!)

"$lowbid" "${arguments[@]}" --coordinator "$address" --tls "$cluster/credentials/client" &
command=$!
trap 'kill "$command" 2>/dev/null || true' USR1 TERM INT
# A signal interrupts wait, so wait until the command is really gone.
while kill -0 "$command" 2>/dev/null; do wait "$command" || true; done
status=0
wait "$command" || status=$?
case $status in 0 | 2 | 3 | 4) keep=false ;; esac
exit "$status"
