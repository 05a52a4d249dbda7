{{/* The names in extraEnv, as a JSON list. */}}
{{- define "tollbridge.extraNames" -}}
{{- $names := list -}}
{{- range .Values.extraEnv }}{{ $names = append $names .name }}{{ end -}}
{{- toJson $names -}}
{{- end -}}

{{/* The project's own n2svcd.xml is in charge, so values that only go into the chart's would be ignored. Users and TLS must never be. */}}
{{- define "tollbridge.checkProject" -}}
{{- if .Values.projectInImage -}}
{{- $ignored := dict
  "soap" (list "namespace" "parameters" "users" "authenticate" "accessLog" "validation" "understands" "responsePrefix" "json" "jwt" "anonymousId")
  "soap.tls" (list "existingSecret") "soap.limits" (list "maxRequestBytes" "maxBytesInFlight" "maxConnections")
  "rest" (list "triggers" "onError" "echoHeaders" "parameters")
  "store" (list "acceptAsyncStandby") "replay" (list "operations") "admin" (list "operators") "logic" (list "parameters" "globals") "config" (list "file" "existingConfigMap")
  "diameter" (list "unknownResultCodes" "grantsWithoutDebit" "originStateId" "parameters" "avps" "dictionaries" "routes") "diameter.tls" (list "enabled") -}}
{{- range list "scripts" "libraries" "wsdl" "dictionaries" "restScripts" "peerScripts" "timerScripts" }}{{ $_ := set $ignored . (list "files" "existingConfigMap") }}{{ end -}}
{{- range $path, $names := $ignored -}}
{{- $group := $.Values -}}
{{- range splitList "." $path }}{{ $group = get $group . }}{{ end -}}
{{- range $names -}}
{{- if get $group . }}{{ fail (printf "%s.%s has no effect with projectInImage; put it into the project" $path .) }}{{ end -}}
{{- end -}}
{{- end -}}
{{- if or .Values.restClients .Values.soapClients }}{{ fail "restClients and soapClients have no effect with projectInImage; put them into the project" }}{{ end -}}
{{- if or (gt (len .Values.diameter.peers) 1) (and .Values.diameter.peers (omit (first .Values.diameter.peers) "host" "port")) -}}
{{- fail "with projectInImage, diameter.peers takes one host and port, as OCS_HOST and OCS_PORT; list others in the project's n2svcd.xml" -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* The variables that the starter's n2svcd.xml reads. */}}
{{- define "tollbridge.projectEnv" -}}
- {name: SOAP_HOST, value: "0.0.0.0"}
{{- if .Values.rest.enabled }}
- {name: REST_HOST, value: "0.0.0.0"}
{{- end }}
- {name: ADMIN_HOST, value: "0.0.0.0"}
{{- range dig "default" "peers" list (include "tollbridge.routes" . | fromJson) }}
- {name: OCS_HOST, value: {{ quote .host }}}
- {name: OCS_PORT, value: "{{ default 3868 .port | int }}"}
{{- end }}
{{- if include "tollbridge.adminHasTLS" . }}
- {name: ADMIN_SSL, value: "yes"}
- {name: ADMIN_CERT_FILE, value: /etc/tollbridge/admin-tls/tls.crt}
- {name: ADMIN_KEY_FILE, value: /etc/tollbridge/admin-tls/tls.key}
{{- end }}
{{- end -}}

{{- define "tollbridge.configPath" -}}
{{- ternary "/etc/n2svcd/n2svcd.xml" "/etc/tollbridge/config/n2svcd.xml" (not (empty .Values.projectInImage)) -}}
{{- end -}}

{{- define "tollbridge.hasOwnConfig" -}}
{{- if or .Values.projectInImage .Values.config.file .Values.config.existingConfigMap }}yes{{ end -}}
{{- end -}}
