apiVersion: apps/v1
kind: Deployment
metadata:
  name: lowbid-worker
spec:
  replicas: 4
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: lowbid-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lowbid-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector: {kubernetes.io/arch: amd64} # one arithmetic for all; as in coordinator.yaml
      terminationGracePeriodSeconds: 5
      securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: lowbid
          args:
            - worker
            - --coordinator=lowbid-coordinator-0.lowbid-coordinator:7466,lowbid-coordinator-1.lowbid-coordinator:7466
            - --tls=/tls
            - --slots=$(CPUS)
            - --metrics=:9466
            - --log-format=json
          env:
            - name: CPUS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
          ports:
            - {name: metrics, containerPort: 9466}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: lowbid-worker, defaultMode: 288} # 0440
