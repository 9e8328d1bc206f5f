#!/usr/bin/env bash
# Runs Slurm with one node until killed. It must be given new network, host name,
# mount and process namespaces, and an empty folder.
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
mkdir /run/munge /run/state /run/spool

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=node
SlurmUser=root
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node CPUs=2
PartitionName=all Nodes=node Default=YES State=UP
CONF

mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld -D >&2 &
slurmd -D >&2 &
until sinfo --noheader --format %T 2>/dev/null | grep -qx idle; do sleep 0.2; done
echo "slurm is ready" >&2
wait
