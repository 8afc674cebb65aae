{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $gateway := dict "root" . "component" "gateway" }}
# The services talk only to Kafka, Redis and PostgreSQL, never to each other.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "corro.metadata" (dict "root" . "component" "all") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "corro.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  # By number, since release 1's pods call this port `http`.
  ingress:
    - from: {{ toJson $policy.monitoring }}
      ports: [{port: 8080}]
    - from:
        - podSelector:
            matchLabels:
              {{- include "corro.hookSelector" . | nindent 14 }}
      ports: [{port: 8080}]
  egress:
    {{- include "corro.egress" . | nindent 4 }}
    - to:
        - podSelector:
            matchLabels:
              {{- include "corro.componentSelector" $gateway | nindent 14 }}
      ports: [{port: http}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "corro.metadata" $gateway | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "corro.componentSelector" $gateway | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from: {{ toJson $policy.members }}
      ports: [{port: http}, {port: fix}]
    - from:
        - podSelector:
            matchLabels:
              {{- include "corro.componentSelector" (dict "root" . "component" "test") | nindent 14 }}
      ports: [{port: http}]
{{- end }}
