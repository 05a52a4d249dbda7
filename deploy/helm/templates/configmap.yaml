{{- $sources := include "tollbridge.sources" . | fromJson }}
{{- range $name, $files := include "tollbridge.folders" . | fromJson }}
{{- if not (get $sources $name).existingConfigMap }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tollbridge.metadata" (list $ (printf "-%s" $name) "gateway") | nindent 2 }}
data:
  {{- toYaml $files | nindent 2 }}
{{- end }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tollbridge.metadata" (list . "-dashboard" "gateway") | nindent 2 }}
  {{- with .Values.dashboard.labels }}{{ toYaml . | nindent 4 }}{{ end }}
data:
  tollbridge.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}
