# One host: the service, its broker, Prometheus and Grafana. Every port is published on loopback only.
#   deploy/make-secrets && docker compose --file deploy/compose.yaml up --build
name: chainplan

services:
  chainplan:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: chainplan:0.2.0
    environment:
      CHAINPLAN_NATS_URL: nats://nats:4222
      CHAINPLAN_NATS_USER: chainplan
      CHAINPLAN_NATS_PASSWORD_FILE: /run/secrets/nats-chainplan-password
      CHAINPLAN_WRITE_TOKEN_FILE: /run/secrets/write-token
      CHAINPLAN_READ_TOKEN_FILE: /run/secrets/read-token
    secrets: [nats-chainplan-password, write-token, read-token]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
    depends_on: [nats]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 10s
      start_period: 60s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped

  nats:
    image: nats:2.15.1-alpine
    command: [nats-server, --config, /etc/nats/server.conf, --store_dir, /data]
    env_file: secrets/nats.env
    environment:
      # The broker does not start unless this is below three quarters of the free disk.
      NATS_STORE_LIMIT: 4GB
    volumes: ["./nats:/etc/nats:ro", "nats:/data"]
    ports: ["127.0.0.1:4222:4222"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [read-token]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/chainplan.json
    secrets: [grafana-password]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  nats:
  prometheus:
  grafana:

secrets:
  write-token: {file: secrets/write-token}
  read-token: {file: secrets/read-token}
  nats-chainplan-password: {file: secrets/nats-chainplan-password}
  grafana-password: {file: secrets/grafana-password}
