# TLS for gRPC and HTTP in Kubernetes. Put the certificate and its key into deploy/tls/secrets/ as tls.crt and tls.key, and
# list this folder under `components` in ../kustomization.yaml.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - patch: |-
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: chainplan}
      spec:
        template:
          spec:
            containers:
              - name: chainplan
                env:
                  - {name: CHAINPLAN_TLS_CERT_FILE, value: /run/secrets/chainplan/tls.crt}
                  - {name: CHAINPLAN_TLS_KEY_FILE, value: /run/secrets/chainplan/tls.key}
                startupProbe: {httpGet: {scheme: HTTPS}}
                livenessProbe: {httpGet: {scheme: HTTPS}}
                readinessProbe: {httpGet: {scheme: HTTPS}}
  # A mesh or gateway that is told of plain gRPC or HTTP would speak that to the pods.
  - target: {kind: Service, name: chainplan}
    patch: |-
      - {op: replace, path: /spec/ports/0/appProtocol, value: tls}
      - {op: replace, path: /spec/ports/1/appProtocol, value: https}

secretGenerator:
  - name: chainplan
    behavior: merge
    files: [secrets/tls.crt, secrets/tls.key]
