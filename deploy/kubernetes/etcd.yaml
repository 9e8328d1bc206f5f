apiVersion: v1
kind: Service
metadata:
  name: lowbid-etcd
spec:
  clusterIP: None
  publishNotReadyAddresses: true # members must find each other before any is ready
  selector: {app.kubernetes.io/name: lowbid-etcd}
  ports:
    - {name: client, port: 2379}
    - {name: peer, port: 2380}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lowbid-etcd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lowbid-etcd}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lowbid-etcd
spec:
  serviceName: lowbid-etcd
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: lowbid-etcd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lowbid-etcd}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lowbid-etcd}
      containers:
        - name: etcd
          image: lowbid-etcd
          command: [/usr/local/bin/etcd]
          args:
            - --name=$(POD)
            - --data-dir=/data/etcd
            - --initial-cluster=lowbid-etcd-0=https://lowbid-etcd-0.lowbid-etcd:2380,lowbid-etcd-1=https://lowbid-etcd-1.lowbid-etcd:2380,lowbid-etcd-2=https://lowbid-etcd-2.lowbid-etcd:2380
            - --advertise-client-urls=https://$(POD).lowbid-etcd:2379
            - --initial-advertise-peer-urls=https://$(POD).lowbid-etcd:2380
            - --listen-client-urls=https://0.0.0.0:2379
            - --listen-peer-urls=https://0.0.0.0:2380
            - --client-cert-auth
            - --trusted-ca-file=/tls/ca.crt
            - --cert-file=/tls/tls.crt
            - --key-file=/tls/tls.key
            - --peer-client-cert-auth
            - --peer-trusted-ca-file=/tls/ca.crt
            - --peer-cert-file=/tls/tls.crt
            - --peer-key-file=/tls/tls.key
            - --auto-compaction-mode=periodic
            - --auto-compaction-retention=5m
            - --snapshot-count=1000
            - --log-level=warn
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
          ports:
            - {name: client, containerPort: 2379}
            - {name: peer, containerPort: 2380}
          readinessProbe:
            tcpSocket: {port: client}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: lowbid-etcd, defaultMode: 288} # 0440
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 4Gi}
