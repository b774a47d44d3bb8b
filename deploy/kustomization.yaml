# Two replicas of the service on three brokers.
#   deploy/make-secrets && kubectl apply --kustomize deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: chainplan

resources:
  - kubernetes/namespace.yaml
  - kubernetes/nats.yaml
  - kubernetes/chainplan.yaml

# For TLS, remove the # from the next line: see tls/kustomization.yaml.
#components: [tls]

images:
  # Add `newName` with the place that you pushed the image to.
  - name: chainplan
    newTag: 0.2.0

configMapGenerator:
  - name: nats
    files: [nats/accounts.conf, nats/server.conf, nats/cluster.conf]

secretGenerator:
  - name: chainplan
    files: [secrets/write-token, secrets/read-token, secrets/nats-chainplan-password]
  - name: nats
    envs: [secrets/nats.env]
