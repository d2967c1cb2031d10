# An active worker and a hot standby. Set the image and the ConfigMap, and create the Secret:
#   kubectl create secret generic corestream --from-literal=username=... --from-literal=password=... \
#     --from-literal=http-token=...
apiVersion: v1
kind: ConfigMap
metadata:
  name: corestream
data:
  # A change of this file takes a rolling restart. `corestream preview --print-config` starts one.
  corestream.toml: |
    bootstrap-servers = "kafka:9093"
    app-id = "corestream"
    output-topic = "core-changes"
    create-topics = true
    window = "1d"
    ring-core = 3
    max-degree = 100
    ignore-file = "/etc/corestream/ignore.txt"

    [[source]]
    topic = "payments"
    edge = ["user:payer.id,user:payee.id", "user:payer.id,device:device"]

    [[source]]
    topic = "logins"
    edge = ["user:user_id,device:device_id"]
  # A change of this one reaches the running pods.
  ignore.txt: |
    device:unknown
---
apiVersion: v1
kind: Service
metadata:
  name: corestream
  labels:
    app.kubernetes.io/name: corestream
spec:
  # Some /v1 cursors hold for one worker only, so each client keeps to one pod.
  sessionAffinity: ClientIP
  selector:
    app.kubernetes.io/name: corestream
  ports:
    - name: http
      port: 9108
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: corestream
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: corestream
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: corestream
spec:
  # Not a StatefulSet: there, either one pod waits for the other (OrderedReady), or an update may
  # stop the only ready pod (Parallel). Here each pod starts by itself, on any node.
  replicas: 2
  # An update stops a ready pod only while the other is ready too. A pod is ready once it is
  # active, or a standby that has caught up.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
  minReadySeconds: 10
  selector:
    matchLabels:
      app.kubernetes.io/name: corestream
  template:
    metadata:
      labels:
        app.kubernetes.io/name: corestream
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9108"
    spec:
      terminationGracePeriodSeconds: 120  # the last commit, and then a snapshot
      enableServiceLinks: false  # they would set CORESTREAM_* variables
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: corestream
      containers:
        - name: worker
          image: corestream:0.4.0
          ports:
            - name: http
              containerPort: 9108
          env:
            - name: CORESTREAM_CONFIG
              value: /etc/corestream/corestream.toml
            - name: CORESTREAM_KAFKA_SECURITY_PROTOCOL
              value: SASL_SSL
            - name: CORESTREAM_KAFKA_SASL_MECHANISM
              value: SCRAM-SHA-512
            - name: CORESTREAM_KAFKA_SASL_USERNAME
              valueFrom:
                secretKeyRef: {name: corestream, key: username}
            - name: CORESTREAM_KAFKA_SASL_PASSWORD
              valueFrom:
                secretKeyRef: {name: corestream, key: password}
            - name: CORESTREAM_HTTP_TOKEN
              valueFrom:
                secretKeyRef: {name: corestream, key: http-token}
          # /healthz passes all through a restore that makes progress, however long it takes.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi, ephemeral-storage: 10Gi}
            limits: {memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: state
              mountPath: /var/lib/corestream
            - name: config
              mountPath: /etc/corestream
              readOnly: true
      volumes:
        - name: config
          configMap:
            name: corestream
        # Snapshots here shorten a container's restart. A new pod restores from the journal.
        - name: state
          emptyDir:
            sizeLimit: 10Gi
