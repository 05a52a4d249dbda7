{{- if .Values.prometheusRule.enabled }}
{{- $ours := printf `namespace="%s", job="%s-pods"` .Release.Namespace (include "tollbridge.fullname" .) }}
{{- /* The packages ship the same file as it is. */}}
{{- $rules := .Files.Get "files/alerts.yaml" | splitList "\n" | rest | join "\n" | trim | replace `job="tollbridge"` $ours }}
{{- $rules = $rules | replace " (job" " (namespace" | replace ", instance" ", pod" | replace "$labels.instance" "$labels.pod" }}
{{- range $name, $limit := pick .Values.prometheusRule "serverFaultRatio" "latencySeconds" "refusalsPerSecond" }}
{{- $rules = regexReplaceAllLiteral (printf "[0-9.]+ # %s" $name) $rules (toString $limit) }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
  {{- with .Values.prometheusRule.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- $rules | nindent 2 }}
{{- end }}
