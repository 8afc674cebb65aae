apiVersion: 1
datasources:
  - {name: Prometheus, type: prometheus, url: "http://prometheus:9090", isDefault: true, jsonData: {timeInterval: 5s}}
  - name: History
    type: grafana-postgresql-datasource
    url: postgres:5432
    user: grafana
    jsonData: {database: corro, sslmode: disable, postgresVersion: 1500}
