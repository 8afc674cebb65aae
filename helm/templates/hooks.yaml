{{- $name := include "corro.name" . }}
{{- $hooks := list (dict "component" "topics" "args" (list "topics") "when" "pre-install,pre-upgrade") }}
{{- if .Values.upgrade.raiseLogVersion }}
{{- $args := list "upgrade" "--wait" (toString (int .Values.upgrade.waitSeconds)) "--ask" (printf "%s-stages:8080" $name) }}
{{- if .Values.gateway.replicas }}{{ $args = concat $args (list "--ask" (printf "%s-gateways:8080" $name)) }}{{ end }}
{{- $hooks = append $hooks (dict "component" "upgrade" "args" $args "when" "post-upgrade") }}
{{- end }}
{{- range $hook := $hooks }}
{{- $_ := set $hook "root" $ }}
{{- $_ = set $hook "service" "admin" }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "corro.metadata" $hook | nindent 2 }}
  annotations:
    helm.sh/hook: {{ $hook.when }}
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: {{ ternary 4 0 (eq $hook.component "topics") }}
  {{- if eq $hook.component "upgrade" }}
  activeDeadlineSeconds: {{ add $.Values.upgrade.waitSeconds 45 }}  # so that it cannot act after Helm has given up
  {{- end }}
  template:
    metadata:
      labels:
        {{- include "corro.hookSelector" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $hook.component }}
    spec:
      restartPolicy: Never
      {{- include "corro.pod" $hook | nindent 6 }}
{{- end }}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "hooks") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade,post-upgrade
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  podSelector:
    matchLabels:
      {{- include "corro.hookSelector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  egress:
    {{- include "corro.egress" . | nindent 4 }}
    - to:
        - podSelector:
            matchLabels:
              {{- include "corro.selector" . | nindent 14 }}
      ports: [{port: 8080}]
{{- end }}
