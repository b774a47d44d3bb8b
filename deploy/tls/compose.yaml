# TLS for gRPC and HTTP under Compose. Put tls.crt, tls.key and their authority's ca.crt into deploy/tls/secrets/, and:
#   docker compose --file deploy/compose.yaml --file deploy/tls/compose.yaml up --build
# Paths are relative to the first file.
services:
  chainplan:
    environment:
      CHAINPLAN_TLS_CERT_FILE: /run/secrets/tls.crt
      CHAINPLAN_TLS_KEY_FILE: /run/secrets/tls.key
    secrets: [tls.crt, tls.key]
    healthcheck:
      # The container calls itself, under an address that its certificate need not name.
      test:
        - CMD
        - python
        - -c
        - >-
          import ssl, urllib.request;
          urllib.request.urlopen('https://127.0.0.1:8080/readyz', context=ssl._create_unverified_context())

  prometheus:
    command: [--config.file=/etc/prometheus/prometheus-tls.yml, --storage.tsdb.path=/prometheus]
    secrets: [ca.crt]

secrets:
  tls.crt: {file: tls/secrets/tls.crt}
  tls.key: {file: tls/secrets/tls.key}
  ca.crt: {file: tls/secrets/ca.crt}
