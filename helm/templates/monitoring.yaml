{{- if .Values.monitoring.serviceMonitor }}
{{- range list "stages" "gateways" }}
{{- $part := dict "root" $ "component" . }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "corro.metadata" $part | nindent 2 }}
    {{- with $.Values.monitoring.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels:
      {{- include "corro.componentSelector" $part | nindent 6 }}
  endpoints:
    - port: metrics
      interval: 15s
      relabelings:
        - {targetLabel: job, replacement: corro}
        - {targetLabel: venue, replacement: {{ $.Values.prefix | quote }}}
{{- end }}
{{- end }}
{{- if .Values.monitoring.rules }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "rules") | nindent 2 }}
    {{- with .Values.monitoring.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- .Files.Get "files/rules.yml" | nindent 2 }}
---
{{- $venue := .Values.prefix | quote }}
{{- $namespace := printf "namespace=%q" .Release.Namespace }}
{{- $stages := list "risk" "sequencer" "off-book" "market-data" "supervision" }}
{{- range $each := .Values.matching }}
{{- range until (int $each.shards) }}{{ $stages = append $stages (printf "matching.%s.%d" $each.segment .) }}{{ end }}
{{- end }}
{{- if .Values.gateway.replicas }}{{ $stages = append $stages "gateway" }}{{ end }}
{{- if .Values.database.url }}{{ $stages = append $stages "history" }}{{ end }}
# What this release should have, and what Kubernetes knows of it, for the alerts to go by.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "expected") | nindent 2 }}
    {{- with .Values.monitoring.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  groups:
    - name: corro-expected
      rules:
        {{- range $stages }}
        - {record: corro_expected, expr: vector(1), labels: {venue: {{ $venue }}, stage: {{ . }}}}
        {{- end }}
        - record: corro_volume_free_ratio
          expr: >-
            min by (persistentvolumeclaim)
            (kubelet_volume_stats_available_bytes{ {{- $namespace -}} } / kubelet_volume_stats_capacity_bytes)
          labels: {venue: {{ $venue }}}
        {{- if .Values.audit.enabled }}
        {{- $job := printf "{%s, cronjob=\"%s-audit\"}" $namespace (include "corro.name" .) }}
        - record: corro_job_failed
          expr: >-
            max(kube_cronjob_status_last_schedule_time{{ $job }})
            > bool (max(kube_cronjob_status_last_successful_time{{ $job }}) or vector(0))
            unless max(kube_cronjob_status_active{{ $job }}) > 0
          labels: {venue: {{ $venue }}, task: audit}
        {{- end }}
        {{- if .Values.backup.enabled }}
        {{- $job := printf "{%s, cronjob=\"%s-backup\"}" $namespace (include "corro.name" .) }}
        - record: corro_job_due_seconds
          expr: >-
            (max(kube_cronjob_status_last_successful_time{{ $job }}) or max(kube_cronjob_created{{ $job }}))
            + {{ int .Values.backup.staleHours }} * 3600 or vector(0)
          labels: {venue: {{ $venue }}, task: backup}
        {{- end }}
{{- end }}
{{- if .Values.monitoring.dashboards }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "dashboards") | nindent 2 }}
    grafana_dashboard: "1"
data:
  {{- (.Files.Glob "files/dashboards/*.json").AsConfig | nindent 2 }}
{{- end }}
