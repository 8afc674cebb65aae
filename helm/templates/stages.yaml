{{- $stages := list }}
{{- range list "risk" "sequencer" "off-book" "market-data" "supervision" }}
{{- $stages = append $stages (dict "component" . "service" . "args" (list "serve" .)) }}
{{- end }}
{{- range $each := .Values.matching }}
{{- range until (int $each.shards) }}
{{- $args := list "serve" "matching" "--segment" $each.segment "--shard" (toString .) }}
{{- $stages = append $stages (dict "component" (printf "matching-%s-%d" $each.segment .) "service" "matching" "args" $args) }}
{{- end }}
{{- end }}

{{- range $stages }}
{{- $stage := merge . (dict "env" (dict "CORRO_PORT" "8080") "ports" (dict "metrics" 8080)) }}
{{- $_ := set $stage "root" $ }}
{{- if and (eq .service "sequencer") $.Values.rulebooks }}
{{- $paths := list }}
{{- range keys $.Values.rulebooks | sortAlpha }}{{ $paths = append $paths (printf "/etc/corro/rulebooks/%s" .) }}{{ end }}
{{- $_ = set $stage.env "CORRO_RULEBOOKS" (join "," $paths) }}
{{- $_ = set $stage "volumes" (dict "rulebooks" (dict "configMap" (dict "name" (printf "%s-rulebooks" (include "corro.name" $))))) }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "corro.metadata" $stage | nindent 2 }}
spec:
  replicas: {{ ternary 2 1 $.Values.standbys }}
  # Any number of one stage may run at once, so a new one catches up before an old one leaves.
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "corro.componentSelector" $stage | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "corro.componentSelector" $stage | nindent 8 }}
        corro/tier: stage
    spec:
      {{- include "corro.pod" $stage | nindent 6 }}
---
{{ include "corro.budget" $stage }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "corro.metadata" (dict "root" $ "component" "stages") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "corro.selector" . | nindent 4 }}
    corro/tier: stage
  ports:
    - {name: metrics, port: 8080, targetPort: 8080}
{{- with .Values.rulebooks }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "corro.metadata" (dict "root" $ "component" "rulebooks") | nindent 2 }}
data:
  {{- toYaml . | nindent 2 }}
{{- end }}
