{{/*
Short enough that "-simulator" and a StatefulSet's revision hash still fit a label. A running release must keep its name,
so a name that is cut gets a hash only if another release has taken the plain one.
*/}}
{{- define "tollbridge.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-tollbridge" .Release.Name) (contains "tollbridge" .Release.Name) -}}
{{- $name = default $name .Values.fullnameOverride | replace "." "-" -}}
{{- $short := $name | trunc 50 | trimSuffix "-" -}}
{{- if and (not .Values.fullnameOverride) (or (ge (len $name) 50) (contains "." .Release.Name)) -}}
{{- $hashed := printf "%s-%s" ($name | trunc 41 | trimSuffix "-") (sha256sum .Release.Name | trunc 8) -}}
{{- $owner := dig "metadata" "labels" "app.kubernetes.io/instance" .Release.Name (lookup "apps/v1" "StatefulSet" .Release.Namespace $short) -}}
{{- if or (ne $owner .Release.Name) (lookup "apps/v1" "StatefulSet" .Release.Namespace $hashed) }}{{ $short = $hashed }}{{ end -}}
{{- end -}}
{{- $short -}}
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
