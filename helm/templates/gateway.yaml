{{- $own := .Values.gateway }}
{{- $env := dict "CORRO_PORT" "8000" "CORRO_METRICS_PORT" "8080" }}
{{- $gateway := dict "root" . "component" "gateway" "service" "gateway" "args" (list "serve" "gateway") "env" $env "ports" (dict "http" 8000 "metrics" 8080) }}
{{- $installed := lookup "apps/v1" "StatefulSet" .Release.Namespace (printf "%s-gateway" (include "corro.name" .)) }}
{{- $hasVolume := dig "enabled" (or (empty .Values.database.url) (not (empty $installed))) $own.storage }}
{{- if $hasVolume }}
{{- $_ := set $env "CORRO_DATA" "/var/lib/corro/gateway" }}
{{- $_ = set $gateway "claim" true }}
{{- end }}
{{- with $own.allowOrigins }}{{ $_ := set $env "CORRO_ALLOW_ORIGINS" (join "," .) }}{{ end }}
{{- if $own.fix.enabled }}
{{- $_ := set $env "CORRO_FIX_PORT" "9878" }}
{{- $_ = set $gateway.ports "fix" 9878 }}
{{- end }}
{{- with $own.tlsSecret }}
{{- $_ := set $env "CORRO_TLS_CERT" "/etc/corro/tls/tls.crt" }}
{{- $_ = set $env "CORRO_TLS_KEY" "/etc/corro/tls/tls.key" }}
{{- $_ = set $gateway "volumes" (dict "tls" (dict "secret" (dict "secretName" .))) }}
{{- end }}
apiVersion: apps/v1
kind: {{ ternary "StatefulSet" "Deployment" $hasVolume }}
metadata:
  {{- include "corro.metadata" $gateway | nindent 2 }}
spec:
  replicas: {{ $own.replicas }}
  {{- if $hasVolume }}
  serviceName: {{ include "corro.name" . }}-gateway
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        {{- include "corro.claim" $own.storage | nindent 8 }}
  {{- else }}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  {{- end }}
  selector:
    matchLabels:
      {{- include "corro.componentSelector" $gateway | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "corro.componentSelector" $gateway | nindent 8 }}
    spec:
      {{- include "corro.pod" $gateway | nindent 6 }}
---
{{ include "corro.budget" $gateway }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "corro.metadata" $gateway | nindent 2 }}
  {{- if $own.tlsSecret }}
  annotations: {traefik.ingress.kubernetes.io/service.serversscheme: https}
  {{- end }}
spec:
  selector:
    {{- include "corro.componentSelector" $gateway | nindent 4 }}
  ports:
    - {name: http, port: 8000, targetPort: http{{ if $own.tlsSecret }}, appProtocol: https{{ end }}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "gateways") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "corro.componentSelector" $gateway | nindent 4 }}
  ports:
    - {name: metrics, port: 8080, targetPort: 8080}
{{- if $own.fix.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "fix") | nindent 2 }}
  annotations: {{ toJson $own.fix.annotations }}
spec:
  type: {{ $own.fix.serviceType }}
  {{- if ne $own.fix.serviceType "ClusterIP" }}
  externalTrafficPolicy: Local  # failed logons are counted by address
  {{- end }}
  selector:
    {{- include "corro.componentSelector" $gateway | nindent 4 }}
  ports:
    - {name: fix, port: 9878, targetPort: fix}
{{- end }}
{{- if $own.ingress.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "corro.metadata" $gateway | nindent 2 }}
  {{- $annotations := deepCopy $own.ingress.annotations }}
  {{- if $own.tlsSecret }}
  {{- $annotations = merge $annotations (dict "nginx.ingress.kubernetes.io/backend-protocol" "HTTPS" "alb.ingress.kubernetes.io/backend-protocol" "HTTPS" "haproxy.org/server-ssl" "true") }}
  {{- end }}
  annotations: {{ toJson $annotations }}
spec:
  {{- with $own.ingress.className }}
  ingressClassName: {{ . | quote }}
  {{- end }}
  {{- with $own.ingress.tlsSecret }}
  tls:
    - {hosts: [{{ $own.ingress.host | quote }}], secretName: {{ . | quote }}}
  {{- end }}
  rules:
    - host: {{ $own.ingress.host | quote }}
      http:
        paths:
          {{- range $path, $type := dict "/" "Exact" "/console" "Prefix" "/v1" "Prefix" "/openapi.json" "ImplementationSpecific" }}
          - path: {{ $path }}
            pathType: {{ $type }}
            backend:
              service: {name: {{ include "corro.name" $ }}-gateway, port: {name: http}}
          {{- end }}
{{- end }}
