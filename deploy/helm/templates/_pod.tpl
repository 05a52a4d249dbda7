{{/* What all of the chart's pods share. */}}
{{- define "tollbridge.podSettings" -}}
automountServiceAccountToken: false
{{- /* Otherwise a Service called "soap" would set SOAP_PORT. */}}
enableServiceLinks: false
securityContext: {{ toJson .Values.podSecurityContext }}
{{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" }}
{{- with index $.Values $key }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end -}}

{{/*
A hook's Job, up to its containers. Takes a list of the root context and a component's name.
Helm does not remove a hook that failed, not even with the release, so Kubernetes does after an hour.
*/}}
{{- define "tollbridge.jobSettings" -}}
backoffLimit: 0
activeDeadlineSeconds: 240
ttlSecondsAfterFinished: 3600
template:
  metadata:
    labels:
      {{- include "tollbridge.labels" . | nindent 6 }}
      # A sidecar would keep the Job from ending.
      sidecar.istio.io/inject: "false"
  spec:
    {{- include "tollbridge.podSettings" (first .) | nindent 4 }}
    restartPolicy: Never
{{- end -}}

{{- define "tollbridge.containerSettings" -}}
image: {{ printf "%s:%s" .Values.image.repository (default .Chart.AppVersion .Values.image.tag) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext: {{ toJson .Values.securityContext }}
{{- end -}}

{{/* Nine tenths of a quantity, in bytes. The rest is for what Go does not count. */}}
{{- define "tollbridge.memoryLimit" -}}
{{- $text := toJson . | trimAll "\"" -}}
{{- $number := regexFind "^[0-9.]+" $text -}}
{{- $units := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 -}}
{{- $unit := get $units (trimPrefix $number $text) | required "resources.limits.memory must be in bytes, k, M, G, Ki, Mi or Gi" -}}
{{- mulf $number $unit 0.9 | int64 -}}
{{- end -}}

{{- define "tollbridge.secretEnv" -}}
- name: {{ first . }}
  valueFrom:
    secretKeyRef: {name: {{ (last .).secret | quote }}, key: {{ (last .).key | quote }}}
{{- end -}}
