{{/* The gateway's variables, as a JSON list. Those of extraEnv replace the chart's of the same name. */}}
{{- define "tollbridge.env" -}}
{{- $extra := include "tollbridge.extraNames" . | fromJsonArray -}}
{{- $env := list -}}
{{- range include "tollbridge.ownEnv" . | fromYamlArray -}}
{{- /* Later variables refer to these two. */}}
{{- if or (has .name (list "POD_NAME" "STORE_URL")) (not (has .name $extra)) }}{{ $env = append $env . }}{{ end -}}
{{- end -}}
{{- concat $env .Values.extraEnv | toJson -}}
{{- end -}}

{{- define "tollbridge.ownEnv" -}}
- name: POD_NAME
  valueFrom:
    fieldRef: {fieldPath: metadata.name}
- {name: ORIGIN_HOST, value: "$(POD_NAME).{{ .Values.diameter.originRealm }}"}
- {name: SOAP_PORT, value: "{{ int .Values.soap.port }}"}
{{- if include "tollbridge.servesRest" . }}
- {name: REST_PORT, value: "{{ int .Values.rest.port }}"}
{{- end }}
- {name: ADMIN_PORT, value: "{{ int .Values.admin.port }}"}
{{- with (.Values.resources.limits).memory }}
- {name: GOMEMLIMIT, value: "{{ include "tollbridge.memoryLimit" . }}"}
{{- end }}
{{- with include "tollbridge.storeEnv" . }}{{ trim . | nindent 0 }}{{ end }}
{{- if (.Values.edr).existingClaim }}
- {name: EDR_DIRECTORY, value: /var/spool/tollbridge}
{{- end }}
{{- if .Values.soap.anonymous }}
- {name: SOAP_ANONYMOUS, value: "yes"}
{{- end }}
{{- with .Values.admin.password }}
{{- include "tollbridge.secretEnv" (list "ADMIN_PASSWORD" .) | nindent 0 }}
{{- end }}
{{- range $index, $user := .Values.soap.users }}
{{- with default .passwordHash .password }}
{{- include "tollbridge.secretEnv" (list (printf "USER_%d_SECRET" $index) .) | nindent 0 }}
{{- end }}
{{- end }}
{{- range $index, $operator := .Values.admin.operators }}
{{- with default .passwordHash .password }}
{{- include "tollbridge.secretEnv" (list (printf "OPERATOR_%d_SECRET" $index) .) | nindent 0 }}
{{- end }}
{{- end }}
{{- include "tollbridge.partnerEnv" . }}
{{- if .Values.projectInImage }}
{{ include "tollbridge.projectEnv" . }}
{{- end }}
{{- end -}}
