{{/* What the gateway's, the simulator's and the test's pods share. */}}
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

{{/* The inline files of each folder, as JSON. */}}
{{- define "tollbridge.folders" -}}
{{- $folders := dict "config" (dict "n2svcd.xml" (default (include "tollbridge.n2svcd" .) .Values.config.file)) -}}
{{- range $name := list "scripts" "libraries" "wsdl" "dictionaries" -}}
{{- $_ := set $folders $name (deepCopy (index $.Values $name).files) -}}
{{- end -}}
{{- if include "tollbridge.usesExample" . -}}
{{- range $name, $pattern := dict "scripts" "files/example/scripts/*" "libraries" "files/example/lib/*" -}}
{{- $_ := merge (get $folders $name) (($.Files.Glob $pattern).AsConfig | fromYaml) -}}
{{- end -}}
{{- end -}}
{{- toJson $folders -}}
{{- end -}}

{{- define "tollbridge.usesExample" -}}
{{- if not (or .Values.scripts.files .Values.scripts.existingConfigMap) }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.simulated" -}}
{{- if not (or .Values.diameter.peers .Values.diameter.routes .Values.config.file .Values.config.existingConfigMap) }}yes{{ end -}}
{{- end -}}

{{/* The source of each volume by its name, which is also its folder under /etc/tollbridge, as JSON. */}}
{{- define "tollbridge.volumes" -}}
{{- $volumes := dict -}}
{{- range $name := list "config" "scripts" "libraries" "wsdl" "dictionaries" -}}
{{- $source := default (printf "%s-%s" (include "tollbridge.fullname" $) $name) (index $.Values $name).existingConfigMap -}}
{{- $_ := set $volumes $name (dict "configMap" (dict "name" $source)) -}}
{{- end -}}
{{- $secrets := dict "soap-tls" .Values.soap.tls.existingSecret -}}
{{- range $route, $settings := include "tollbridge.routes" . | fromJson -}}
{{- $_ := set $secrets (printf "%s-ca" $route) ($settings.tls).caSecret -}}
{{- $_ := set $secrets (printf "%s-client" $route) ($settings.tls).clientSecret -}}
{{- end -}}
{{- range $name, $secret := $secrets -}}
{{- if $secret }}{{ $_ := set $volumes $name (dict "secret" (dict "secretName" $secret)) }}{{ end -}}
{{- end -}}
{{- toJson $volumes -}}
{{- end -}}
