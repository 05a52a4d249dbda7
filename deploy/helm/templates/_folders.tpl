{{/* The values of each folder by its name under /etc/tollbridge, as JSON. Those of the optional services are there only if they have scripts. */}}
{{- define "tollbridge.sources" -}}
{{- $sources := pick .Values "config" "scripts" "libraries" "wsdl" "dictionaries" -}}
{{- range $name, $values := dict "peer-scripts" .Values.peerScripts "timer-scripts" .Values.timerScripts -}}
{{- if or ($values).files ($values).existingConfigMap }}{{ $_ := set $sources $name $values }}{{ end -}}
{{- end -}}
{{- toJson $sources -}}
{{- end -}}

{{/* The inline files of each folder, as JSON. */}}
{{- define "tollbridge.folders" -}}
{{- $folders := dict "config" (dict "n2svcd.xml" (default (include "tollbridge.n2svcd" .) .Values.config.file)) -}}
{{- range $name, $source := omit (include "tollbridge.sources" . | fromJson) "config" -}}
{{- $_ := set $folders $name (default dict $source.files) -}}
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
{{- if not (or .Values.diameter.peers (.Values.diameter.listen).enabled .Values.diameter.routes .Values.config.file .Values.config.existingConfigMap) }}yes{{ end -}}
{{- end -}}

{{/* The source of each volume by its name, which is also its folder under /etc/tollbridge, as JSON. */}}
{{- define "tollbridge.volumes" -}}
{{- $volumes := dict -}}
{{- range $name, $values := include "tollbridge.sources" . | fromJson -}}
{{- $source := default (printf "%s-%s" (include "tollbridge.fullname" $) $name) $values.existingConfigMap -}}
{{- $_ := set $volumes $name (dict "configMap" (dict "name" $source)) -}}
{{- end -}}
{{- $secrets := dict "soap-tls" .Values.soap.tls.existingSecret "admin-tls" (.Values.admin.tls).existingSecret -}}
{{- range $route, $settings := include "tollbridge.routes" . | fromJson -}}
{{- $_ := set $secrets (printf "%s-ca" $route) ($settings.tls).caSecret -}}
{{- $_ := set $secrets (printf "%s-client" $route) ($settings.tls).clientSecret -}}
{{- end -}}
{{- range $name, $secret := $secrets -}}
{{- if $secret }}{{ $_ := set $volumes $name (dict "secret" (dict "secretName" $secret)) }}{{ end -}}
{{- end -}}
{{- range $owner, $list := dict "user" .Values.soap.users "operator" .Values.admin.operators -}}
{{- range $index, $user := $list -}}
{{- with default .passwordHashFile .passwordFile -}}
{{- $_ := set $volumes (printf "%s-%d" $owner $index) (dict "secret" (dict "secretName" .secret "items" (list (dict "key" .key "path" "password")))) -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- toJson $volumes -}}
{{- end -}}
