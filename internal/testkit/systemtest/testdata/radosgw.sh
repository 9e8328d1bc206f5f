#!/usr/bin/env bash
# Runs Ceph's S3 gateway on loopback, with one monitor and one store in memory, until
# killed. It must be given a new process namespace, an empty folder, the addresses of the
# gateway and the monitor, and in its environment the credentials that it is to accept.
set -euo pipefail
dir=$1 gateway=$2 monitor=$3
id=$(cat /proc/sys/kernel/random/uuid)

export CEPH_CONF=$dir/ceph.conf
cat >"$CEPH_CONF" <<CONF
[global]
fsid = $id
mon host = [v2:$monitor]
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
ms mon client mode = crc
auth cluster required = none
auth service required = none
auth client required = none
run dir = $dir
crash dir = $dir
log file = $dir/\$name.log
mon cluster log file = $dir/cluster.log
mon data = $dir/mon
mon data avail crit = 0
paxos propose interval = 0.02
osd data = $dir/osd
osd objectstore = memstore
osd pool default size = 1
osd pool default pg num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
rgw data = $dir
rgw frontends = beast endpoint=$gateway
rgw thread pool size = 16
[mon]
public addr = $monitor
CONF

mkdir "$dir/mon" "$dir/osd"
monmaptool --create --fsid "$id" --addv a "[v2:$monitor]" "$dir/map" >&2
ceph-mon --id a --mkfs --monmap "$dir/map" >&2
ceph-mon --id a --foreground >&2 &
ceph osd new "$id" >&2
ceph-osd --id 0 --mkfs --osd-uuid "$id" >&2
ceph-osd --id 0 --foreground >&2 &
radosgw-admin user create --uid test --display-name test \
	--access-key "$AWS_ACCESS_KEY_ID" --secret-key "$AWS_SECRET_ACCESS_KEY" >/dev/null
radosgw --foreground >&2 &
until (: <"/dev/tcp/${gateway/://}") 2>/dev/null; do sleep 0.2; done
echo "radosgw is ready" >&2
wait
