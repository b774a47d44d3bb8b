apiVersion: 1
providers:
  - name: chainplan
    type: file
    options:
      path: /etc/grafana/dashboards
