{{- $topics := dict "root" . "component" "topics" "service" "admin" "args" (list "topics") }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "corro.metadata" $topics | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 4
  template:
    metadata:
      labels:
        {{- include "corro.componentSelector" $topics | nindent 8 }}
    spec:
      restartPolicy: Never
      {{- include "corro.pod" $topics | nindent 6 }}
{{- if .Values.audit.enabled }}
{{- $audit := dict "root" . "component" "audit" "service" "audit" "args" (list "audit" "verify" "kafka") }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "corro.metadata" $audit | nindent 2 }}
spec:
  schedule: {{ .Values.audit.schedule | quote }}
  timeZone: {{ .Values.audit.timeZone | quote }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1
      template:
        metadata:
          labels:
            {{- include "corro.componentSelector" $audit | nindent 12 }}
        spec:
          restartPolicy: Never
          {{- include "corro.pod" $audit | nindent 10 }}
{{- end }}
