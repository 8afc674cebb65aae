{{- $jobs := list }}
{{- if .Values.audit.enabled }}
{{- $jobs = append $jobs (dict "component" "audit" "args" (list "audit" "verify" "kafka")) }}
{{- end }}
{{- if .Values.backup.enabled }}
{{- $backup := dict "root" . "component" "backup" "user" "audit" "args" (list "backup" "kafka" "/var/lib/corro/venue.backup") }}
{{- $_ := set $backup "claim" (.Values.backup.existingClaim | default (printf "%s-backup" (include "corro.name" .))) }}
{{- $jobs = append $jobs $backup }}
{{- if not .Values.backup.existingClaim }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "corro.metadata" $backup | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  {{- include "corro.claim" .Values.backup.storage | nindent 2 }}
{{- end }}
{{- end }}
{{- range $job := $jobs }}
{{- $own := get $.Values $job.component }}
{{- $_ := set $job "root" $ }}
{{- $_ = set $job "service" $job.component }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "corro.metadata" $job | nindent 2 }}
spec:
  schedule: {{ $own.schedule | quote }}
  timeZone: {{ $own.timeZone | quote }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1
      activeDeadlineSeconds: 72000  # one that hangs, or never starts, must fail and make way
      template:
        metadata:
          labels:
            {{- include "corro.componentSelector" $job | nindent 12 }}
        spec:
          restartPolicy: Never
          {{- include "corro.pod" $job | nindent 10 }}
{{- end }}
