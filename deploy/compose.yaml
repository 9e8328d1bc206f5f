# Three etcd members, two coordinators and any number of workers, all with TLS.
# docs/cluster.md gives the four commands that start it.

x-service: &service
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]

x-etcd: &etcd
  <<: *service
  image: ${LOWBID_ETCD_IMAGE:-lowbid-etcd}
  environment:
    ETCD_DATA_DIR: /data/etcd
    ETCD_INITIAL_CLUSTER: etcd1=https://etcd1:2380,etcd2=https://etcd2:2380,etcd3=https://etcd3:2380
    ETCD_LISTEN_CLIENT_URLS: https://0.0.0.0:2379
    ETCD_LISTEN_PEER_URLS: https://0.0.0.0:2380
    ETCD_CLIENT_CERT_AUTH: "true"
    ETCD_TRUSTED_CA_FILE: /tls/ca.crt
    ETCD_CERT_FILE: /tls/tls.crt
    ETCD_KEY_FILE: /tls/tls.key
    ETCD_PEER_CLIENT_CERT_AUTH: "true"
    ETCD_PEER_TRUSTED_CA_FILE: /tls/ca.crt
    ETCD_PEER_CERT_FILE: /tls/tls.crt
    ETCD_PEER_KEY_FILE: /tls/tls.key
    # Each checkpoint replaces the last, and nothing reads the history.
    ETCD_AUTO_COMPACTION_MODE: periodic
    ETCD_AUTO_COMPACTION_RETENTION: 5m
    ETCD_SNAPSHOT_COUNT: "1000"
    ETCD_LOG_LEVEL: warn

x-coordinator: &coordinator
  <<: *service
  image: ${LOWBID_IMAGE:-lowbid}
  stop_grace_period: 20s
  volumes:
    - data:/data
    - ${LOWBID_CREDENTIALS:-./credentials}/coordinator:/tls:ro
    - ${LOWBID_CREDENTIALS:-./credentials}/etcd-client:/etcd-tls:ro

services:
  etcd1:
    <<: *etcd
    command: --name etcd1 --advertise-client-urls https://etcd1:2379 --initial-advertise-peer-urls https://etcd1:2380
    volumes: ["etcd1:/data", "${LOWBID_CREDENTIALS:-./credentials}/etcd:/tls:ro"]
  etcd2:
    <<: *etcd
    command: --name etcd2 --advertise-client-urls https://etcd2:2379 --initial-advertise-peer-urls https://etcd2:2380
    volumes: ["etcd2:/data", "${LOWBID_CREDENTIALS:-./credentials}/etcd:/tls:ro"]
  etcd3:
    <<: *etcd
    command: --name etcd3 --advertise-client-urls https://etcd3:2379 --initial-advertise-peer-urls https://etcd3:2380
    volumes: ["etcd3:/data", "${LOWBID_CREDENTIALS:-./credentials}/etcd:/tls:ro"]

  coordinator1:
    <<: *coordinator
    command: >-
      coordinator --listen :7466 --advertise coordinator1:7466 --data-dir /data --tls /tls
      --etcd etcd1:2379,etcd2:2379,etcd3:2379 --etcd-tls /etcd-tls
    ports: ["${LOWBID_ADDRESS_1:-127.0.0.1:7466}:7466"]
  coordinator2:
    <<: *coordinator
    command: >-
      coordinator --listen :7466 --advertise coordinator2:7466 --data-dir /data --tls /tls
      --etcd etcd1:2379,etcd2:2379,etcd3:2379 --etcd-tls /etcd-tls
    ports: ["${LOWBID_ADDRESS_2:-127.0.0.1:7467}:7466"]

  worker:
    <<: *service
    image: ${LOWBID_IMAGE:-lowbid}
    command: worker --coordinator coordinator1:7466,coordinator2:7466 --tls /tls --slots ${LOWBID_SLOTS:-1}
    volumes: ["${LOWBID_CREDENTIALS:-./credentials}/worker:/tls:ro"]

volumes:
  data:
  etcd1:
  etcd2:
  etcd3:
