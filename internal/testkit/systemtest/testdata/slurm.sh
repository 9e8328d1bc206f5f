#!/usr/bin/env bash
# Runs Slurm with three nodes on this machine until killed. It must be given new network, host name,
# mount and process namespaces, and an empty folder. Deleting NODE.alive there
# ends all of a node's processes at once.
set -euo pipefail
dir=$1

hostname node
ip link set lo up
# Slurm resolves no name on a machine that has only 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
echo "127.0.0.1 localhost node" >"$dir/hosts"
mount --bind "$dir/hosts" /etc/hosts
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs -o mode=755 tmpfs /etc/slurm
mkdir /run/munge /run/state

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=node
SlurmUser=root
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool-%n
SlurmdPidFile=/run/slurmd-%n.pid
# These make a requeued job start soon.
AuthInfo=cred_expire=5
KillWait=3
SchedulerParameters=sched_interval=1
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=n[1-3] NodeHostname=node Port=[17001-17003] CPUs=2
PartitionName=all Nodes=n[1-3] Default=YES State=UP
CONF

mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld -D >&2 &
for name in n1 n2 n3; do
	mkdir "/run/spool-$name"
	touch "$dir/$name.alive"
	# shellcheck disable=SC2016 # the node's shell expands these
	unshare --pid --mount-proc --kill-child \
		bash -c 'slurmd -D -N "$1" & while [[ -e $2 ]]; do sleep 0.2; done' node "$name" "$dir/$name.alive" >&2 &
done
until [[ $(sinfo --noheader --format '%T %D' 2>/dev/null) == "idle 3" ]]; do sleep 0.2; done
echo "slurm is ready" >&2
wait
