# The coordinators keep their data in a bucket. The secret lowbid-bucket names it, and holds its credentials.
apiVersion: v1
kind: Service
metadata:
  name: lowbid-coordinator
spec:
  clusterIP: None # callers name both pods, and find the leader themselves
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: lowbid-coordinator}
  ports:
    - {name: grpc, port: 7466}
    - {name: metrics, port: 9466}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lowbid-coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lowbid-coordinator}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lowbid-coordinator
spec:
  serviceName: lowbid-coordinator
  replicas: 2
  podManagementPolicy: Parallel
  # A standby of another version is refused, so upgrade by deleting both pods.
  updateStrategy: {type: OnDelete}
  selector:
    matchLabels: {app.kubernetes.io/name: lowbid-coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lowbid-coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector: {kubernetes.io/arch: amd64} # one arithmetic for all; as in worker.yaml
      securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lowbid-coordinator}
      containers:
        - name: coordinator
          image: lowbid
          args:
            - coordinator
            - --listen=:7466
            - --advertise=$(POD).lowbid-coordinator:7466
            - --data-dir=$(DATA_DIR)
            - --tls=/tls
            - --etcd=lowbid-etcd-0.lowbid-etcd:2379,lowbid-etcd-1.lowbid-etcd:2379,lowbid-etcd-2.lowbid-etcd:2379
            - --etcd-tls=/etcd-tls
            - --metrics=:9466
            - --web=:8466
            - --log-format=json
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: DATA_DIR
              valueFrom:
                secretKeyRef: {name: lowbid-bucket, key: DATA_DIR}
          envFrom:
            - secretRef: {name: lowbid-bucket}
          ports:
            - {name: grpc, containerPort: 7466}
            - {name: metrics, containerPort: 9466}
            - {name: web, containerPort: 8466}
          readinessProbe: # the kubelet's gRPC probe cannot show a certificate
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi} # jobs may hold half of it
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: etcd-tls, mountPath: /etcd-tls, readOnly: true}
      volumes:
        - name: scratch # for the run folders of studies under way
          emptyDir: {}
        - name: tls
          secret: {secretName: lowbid-coordinator, defaultMode: 288} # 0440
        - name: etcd-tls
          secret: {secretName: lowbid-etcd-client, defaultMode: 288}
