{{- $url := printf "%s://%s-gateway:8000" (ternary "https" "http" (ne .Values.gateway.tlsSecret "")) (include "corro.name" .) }}
{{- $script := `import sys, httpx
for path in ("/readyz", "/v1/instruments", "/"):
    print(httpx.get(sys.argv[1] + path, verify=False, trust_env=False).raise_for_status())` }}
{{- $test := dict "root" . "component" "test" "service" "test" "command" (list "python" "-c" $script) "args" (list $url) }}
{{- if .Values.gateway.replicas }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "corro.metadata" $test | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  {{- include "corro.pod" $test | nindent 2 }}
{{- end }}
