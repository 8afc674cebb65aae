{{- if .Values.database.url }}
{{- $env := dict "CORRO_PORT" "8080" "CORRO_DATA" "/var/lib/corro/history" }}
{{- $history := dict "root" . "component" "history" "service" "history" "args" (list "serve" "history") "env" $env "ports" (dict "metrics" 8080) "claim" true }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "corro.metadata" $history | nindent 2 }}
spec:
  replicas: {{ ternary 2 1 .Values.standbys }}
  serviceName: {{ include "corro.name" . }}-stages
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "corro.componentSelector" $history | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "corro.componentSelector" $history | nindent 8 }}
        corro/tier: stage
    spec:
      {{- include "corro.pod" $history | nindent 6 }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        {{- include "corro.claim" .Values.history.storage | nindent 8 }}
---
{{ include "corro.budget" $history }}
{{- end }}
