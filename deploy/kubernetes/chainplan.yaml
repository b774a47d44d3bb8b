apiVersion: apps/v1
kind: Deployment
metadata:
  name: chainplan
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: chainplan}
  template:
    metadata:
      labels: {app.kubernetes.io/name: chainplan}
    spec:
      automountServiceAccountToken: false
      # Otherwise Kubernetes adds CHAINPLAN_* variables of its own, named after the Service.
      enableServiceLinks: false
      # The pause below, the drain of 20 s, and time to spare.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: chainplan}
      containers:
        - name: chainplan
          image: chainplan
          env:
            - {name: CHAINPLAN_NATS_URL, value: "nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222"}
            - {name: CHAINPLAN_NATS_REPLICAS, value: "3"}
            - {name: CHAINPLAN_NATS_USER, value: chainplan}
            - {name: CHAINPLAN_NATS_PASSWORD_FILE, value: /run/secrets/chainplan/nats-chainplan-password}
            - {name: CHAINPLAN_WRITE_TOKEN_FILE, value: /run/secrets/chainplan/write-token}
            - {name: CHAINPLAN_READ_TOKEN_FILE, value: /run/secrets/chainplan/read-token}
            # A processor limit does not hide the node's other processors, so say how many there are.
            - name: CHAINPLAN_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Calls keep arriving for a moment after the pod has left the Service.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /run/secrets/chainplan, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secrets
          secret: {secretName: chainplan, defaultMode: 288} # 0440
        - name: tmp
          emptyDir: {sizeLimit: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: chainplan
  labels: {app.kubernetes.io/name: chainplan}
spec:
  selector: {app.kubernetes.io/name: chainplan}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 8080, targetPort: http, appProtocol: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: chainplan
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: chainplan}
