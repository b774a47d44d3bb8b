# prometheus.yml for a service with TLS.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # The alerts and the dashboard expect this job name.
  - job_name: chainplan
    scheme: https
    tls_config:
      ca_file: /run/secrets/ca.crt
      # A name in the certificate. In Kubernetes it stands in for the address of each pod.
      server_name: chainplan
    authorization:
      credentials_file: /run/secrets/read-token
    static_configs:
      - targets: ["chainplan:8080"]
