{{/* Short enough for the longest name made from it to stay within 63 characters. */}}
{{- define "corro.name" -}}
{{- if not .Values.upgrade }}{{ fail "these values lack this chart's defaults; use --reset-then-reuse-values, not --reuse-values" }}{{ end -}}
{{ ternary .Release.Name (printf "%s-corro" .Release.Name) (contains "corro" .Release.Name) | trunc 32 | trimSuffix "-" }}
{{- end }}

{{- define "corro.selector" -}}
app.kubernetes.io/name: corro
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "corro.labels" -}}
{{ include "corro.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The templates below take a dict of `root`, `component` (a workload's own name) and `service` (its kind). */}}
{{- define "corro.componentSelector" -}}
{{ include "corro.selector" .root }}
app.kubernetes.io/component: {{ .component }}
{{- end }}

{{- define "corro.metadata" -}}
name: {{ include "corro.name" .root }}-{{ .component }}
labels:
  {{- include "corro.labels" .root | nindent 2 }}
  app.kubernetes.io/component: {{ .component }}
{{- end }}

{{- define "corro.layout" -}}
{{- $parts := list }}
{{- range .Values.matching }}{{ $parts = append $parts (printf "%s=%d" .segment (int .shards)) }}{{ end }}
{{- join "," $parts }}
{{- end }}

{{- define "corro.user" -}}
{{ .root.Values.kafka.sasl.userPrefix }}{{ .user | default .service }}
{{- end }}

{{/* Each Secret, by what it logs in to. They are mounted, since a variable would keep its first value. */}}
{{- define "corro.passwords" -}}
{{- $values := .root.Values }}
{{- $secrets := dict }}
{{- if $values.kafka.sasl.mechanism }}{{ $_ := set $secrets "kafka" (include "corro.user" .) }}{{ end }}
{{- with $values.redis.passwordSecret }}{{ $_ := set $secrets "redis" . }}{{ end }}
{{- if and $values.database.url (has .service (list "gateway" "history")) }}
{{- with $values.database.passwordSecret }}{{ $_ := set $secrets "database" . }}{{ end }}
{{- end }}
{{- toJson $secrets }}
{{- end }}

{{- define "corro.env" -}}
{{- $values := .root.Values }}
{{- $env := dict "CORRO_KAFKA" $values.kafka.bootstrap "CORRO_PREFIX" $values.prefix "CORRO_HOST" "0.0.0.0" }}
{{- $_ := set $env "CORRO_REPLICAS" (toString $values.kafka.replicas) }}
{{- $_ = set $env "CORRO_MATCHING" (include "corro.layout" .root) }}
{{- if $values.kafka.tls.enabled }}{{ $_ = set $env "CORRO_KAFKA_TLS" "true" }}{{ end }}
{{- if $values.kafka.tls.caSecret }}{{ $_ = set $env "CORRO_KAFKA_CA_FILE" "/etc/corro/kafka" }}{{ end }}
{{- with $values.kafka.sasl.mechanism }}
{{- $env = merge $env (dict "CORRO_KAFKA_SASL" . "CORRO_KAFKA_USERNAME" (include "corro.user" $)) }}
{{- end }}
{{- range $name, $_ := include "corro.passwords" . | fromJson }}
{{- $_ := set $env (printf "CORRO_%s_PASSWORD_FILE" (upper $name)) (printf "/etc/corro/%s-login/password" $name) }}
{{- end }}
{{- with $values.redis.url }}{{ $_ = set $env "CORRO_REDIS" . }}{{ end }}
{{- if $values.redis.caSecret }}{{ $_ = set $env "CORRO_REDIS_CA_FILE" "/etc/corro/redis/ca.crt" }}{{ end }}
{{- $hasDatabase := and $values.database.url (has .service (list "gateway" "history")) }}
{{- if $hasDatabase }}{{ $_ = set $env "CORRO_DATABASE" $values.database.url }}{{ end }}
{{- if and $hasDatabase $values.database.caSecret }}{{ $_ = set $env "PGSSLROOTCERT" "/etc/corro/database/ca.crt" }}{{ end }}
{{- with $values.traces.endpoint }}
{{- $env = merge $env (dict "OTEL_EXPORTER_OTLP_ENDPOINT" . "OTEL_TRACES_SAMPLER_ARG" (toString $values.traces.ratio)) }}
{{- end }}
{{- range $name, $value := merge (dict) (.env | default dict) $values.env $env }}
- name: {{ $name }}
  value: {{ $value | quote }}
{{- end }}
{{- end }}

{{/* A pod's spec. It also takes `args`, and optionally `command`, `env`, `ports`, `volumes` and `user`.
`claim` is the name of one, or true for a StatefulSet's own. */}}
{{- define "corro.pod" -}}
{{- $values := .root.Values }}
{{- $volumes := .volumes | default dict | deepCopy }}
{{- range $name, $secret := ternary "{}" (include "corro.passwords" .) (hasKey . "command") | fromJson }}
{{- $_ := set $volumes (printf "%s-login" $name) (dict "secret" (dict "secretName" $secret)) }}
{{- end }}
{{- with $values.kafka.tls.caSecret }}{{ $_ := set $volumes "kafka" (dict "secret" (dict "secretName" .)) }}{{ end }}
{{- with $values.database.caSecret }}{{ $_ := set $volumes "database" (dict "secret" (dict "secretName" .)) }}{{ end }}
{{- with $values.redis.caSecret }}{{ $_ := set $volumes "redis" (dict "secret" (dict "secretName" .)) }}{{ end -}}
automountServiceAccountToken: false
# Kubernetes would otherwise set variables such as CORRO_PORT, for each Service named after corro.
enableServiceLinks: false
terminationGracePeriodSeconds: 60
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch  # or each start would open the files to the group
  seccompProfile: {type: RuntimeDefault}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
{{- with $values.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with $values.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- if .ports }}
affinity:
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - weight: 100
        podAffinityTerm:
          topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels:
              {{- include "corro.componentSelector" . | nindent 14 }}
{{- end }}
containers:
  - name: corro
    image: "{{ $values.image.repository }}:{{ $values.image.tag | default .root.Chart.AppVersion }}"
    imagePullPolicy: {{ $values.image.pullPolicy }}
    command: {{ toJson (.command | default (list "corro")) }}
    args: {{ toJson .args }}
    {{- if not .command }}
    env:
      {{- include "corro.env" . | trim | nindent 6 }}
    {{- end }}
    {{- with .ports }}
    ports:
      {{- range $name, $port := . }}
      - {name: {{ $name }}, containerPort: {{ $port }}}
      {{- end }}
    # A gateway listens only once the sequencer has started the log.
    startupProbe:
      httpGet: {path: /healthz, port: metrics}
      periodSeconds: 2
      timeoutSeconds: 5
      failureThreshold: 300
    livenessProbe:
      httpGet: {path: /healthz, port: metrics}
      periodSeconds: 10
      timeoutSeconds: 5
      failureThreshold: 6
    readinessProbe:
      httpGet: {path: /readyz, port: metrics}
      periodSeconds: 2
      timeoutSeconds: 2
    {{- end }}
    {{- if eq .service "gateway" }}
    lifecycle:
      preStop:  # Services and load balancers go on sending connections for some seconds
        exec: {command: [sleep, "10"]}
    {{- end }}
    resources: {{ toJson (get $values.resources .service | default $values.resources.default) }}
    securityContext:
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities: {drop: [ALL]}
    volumeMounts:
      - {name: tmp, mountPath: /tmp}
      {{- range $name, $_ := $volumes }}
      - {name: {{ $name }}, mountPath: /etc/corro/{{ $name }}, readOnly: true}
      {{- end }}
      {{- if .claim }}
      - {name: data, mountPath: /var/lib/corro}
      {{- end }}
volumes:
  - {name: tmp, emptyDir: {}}
  {{- if kindIs "string" .claim }}
  - {name: data, persistentVolumeClaim: {claimName: {{ .claim | quote }}}}
  {{- end }}
  {{- range $name, $source := $volumes }}
  - {{ toJson (merge (dict "name" $name) $source) }}
  {{- end }}
{{- end }}

{{- define "corro.budget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "corro.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "corro.componentSelector" . | nindent 6 }}
{{- end }}

{{/* A claim's spec. Takes `size` and `className`. */}}
{{- define "corro.claim" -}}
accessModes: [ReadWriteOnce]
{{- with .className }}
storageClassName: {{ . | quote }}
{{- end }}
resources:
  requests: {storage: {{ .size | quote }}}
{{- end }}

{{/* Where pods may connect to: names, and Kafka, Redis, PostgreSQL and the collector. */}}
{{/* Besides `egressPorts`, any port that an address in the values names. */}}
{{- define "corro.egress" -}}
{{- $ports := .Values.networkPolicy.egressPorts }}
{{- if .Values.database.url }}{{ $ports = append $ports 5432 }}{{ end }}
{{- range list .Values.kafka.bootstrap .Values.redis.url .Values.database.url .Values.traces.endpoint }}
{{- range regexFindAll ":[0-9]+($|[/,?])" . -1 }}{{ $ports = append $ports (regexFind "[0-9]+" .) }}{{ end }}
{{- end -}}
- ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
- to: {{ toJson .Values.networkPolicy.egress }}
  ports:
    {{- range toStrings $ports | uniq }}
    - port: {{ . }}
    {{- end }}
{{- end }}

{{/* No policy of the release selects these. Its hooks run under the policies of the revision before. */}}
{{- define "corro.hookSelector" -}}
app.kubernetes.io/name: corro-hook
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}
