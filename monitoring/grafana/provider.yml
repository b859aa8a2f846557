apiVersion: 1
providers:
  - name: Shiftwatch
    type: file
    options:
      path: /etc/grafana/dashboards
