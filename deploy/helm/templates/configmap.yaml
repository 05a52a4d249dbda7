{{- include "tollbridge.checkProject" . }}
{{- $folders := include "tollbridge.folders" . | fromJson }}
{{- include "tollbridge.checkReleaseSize" . }}
{{- $revision := toJson $folders | sha256sum }}
{{- range $name, $folder := $folders }}
{{- /* The kubelet updates each volume at its own time. A gateway waits until these files agree. */}}
{{- if has $name (include "tollbridge.reloadedFolders" $ | fromJsonArray) }}{{ $_ := set $folder.data ".revision" $revision }}{{ end }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tollbridge.metadata" (list $ (printf "-%s" $name) "gateway") | nindent 2 }}
{{ include "tollbridge.configMapData" $folder }}
{{- end }}
---
# Not in the pods' own settings, so that scaling restarts no pod.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tollbridge.metadata" (list . "-replicas" "gateway") | nindent 2 }}
data:
  several: {{ include "tollbridge.severalReplicas" . | quote }}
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
