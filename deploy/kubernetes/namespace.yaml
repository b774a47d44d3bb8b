apiVersion: v1
kind: Namespace
metadata:
  name: chainplan
  labels:
    pod-security.kubernetes.io/enforce: restricted
