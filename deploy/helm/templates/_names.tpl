{{/* Short enough that "-simulator" and a StatefulSet's revision hash still fit a label. */}}
{{- define "tollbridge.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-tollbridge" .Release.Name) (contains "tollbridge" .Release.Name) -}}
{{- default $name .Values.fullnameOverride | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{/* Takes a list of the root context and a component's name. */}}
{{- define "tollbridge.selector" -}}
app.kubernetes.io/name: tollbridge
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{- define "tollbridge.labels" -}}
{{ include "tollbridge.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{/* Takes a list of the root context, a suffix for the name, and a component's name. */}}
{{- define "tollbridge.metadata" -}}
{{- $root := first . -}}
name: {{ include "tollbridge.fullname" $root }}{{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "tollbridge.labels" (list $root (last .)) | nindent 2 }}
{{- end -}}
