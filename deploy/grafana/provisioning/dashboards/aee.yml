apiVersion: 1
providers:
  - name: AEE
    type: file
    options:
      path: /etc/grafana/dashboards
