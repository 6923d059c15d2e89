apiVersion: 1
providers:
  - name: fatfinger
    type: file
    options:
      path: /etc/grafana/dashboards
