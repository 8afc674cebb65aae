apiVersion: 1
providers:
  - {name: corro, folder: corro, type: file, options: {path: /var/lib/grafana/dashboards}}
