{{/* The values of each folder by its name under /etc/tollbridge, as JSON. Those of the optional services are there only if they have scripts. */}}
{{- define "tollbridge.sources" -}}
{{- $sources := pick .Values "config" "scripts" "libraries" "wsdl" "dictionaries" -}}
{{- range $name, $values := dict "rest-scripts" .Values.restScripts "peer-scripts" .Values.peerScripts "timer-scripts" .Values.timerScripts -}}
{{- if or ($values).files ($values).existingConfigMap }}{{ $_ := set $sources $name $values }}{{ end -}}
{{- end -}}
{{- toJson (ternary dict $sources (not (empty .Values.projectInImage))) -}}
{{- end -}}

{{/*
The data of one folder's ConfigMap. Takes a list of the root context and the folder's name.
The files come straight from the values, because JSON on the way would change bytes that are not UTF-8.
*/}}
{{- define "tollbridge.folderData" -}}
{{- $root := first . -}}
{{- $folder := last . -}}
{{- $value := camelcase $folder | untitle -}}
{{- $files := deepCopy (default dict (get $root.Values $value).files) -}}
{{- if eq $folder "config" -}}
{{- $files = dict "n2svcd.xml" (default (include "tollbridge.n2svcd" $root) $root.Values.config.file) -}}
{{- else if include "tollbridge.usesExample" $root -}}
{{- with get (dict "scripts" "files/example/scripts/*" "libraries" "files/example/lib/*") $folder -}}
{{- $files = merge $files (($root.Files.Glob .).AsConfig | fromYaml) -}}
{{- end -}}
{{- end -}}
{{- $text := dict -}}
{{- $binary := dict -}}
{{- $size := 0 -}}
{{- range $name, $content := $files -}}
{{- $size = add $size (len $content) -}}
{{- if not (regexMatch "^[-._a-zA-Z0-9]+$" $name) -}}
{{- fail (printf "%s.files: %q can have only letters, digits, '-', '_' and '.'; for subfolders, use projectInImage" $value $name) -}}
{{- else if and (contains "\uFFFD" $content) (hasSuffix ".csv" (lower $name)) -}}
{{- fail (printf "%s.files: %s has lost a character, as --reuse-values does to a file that is not UTF-8; give it again with --set-file" $value $name) -}}
{{- else if eq $content (list $content | toJson | fromJsonArray | first) -}}
{{- $_ := set $text $name $content -}}
{{- else -}}
{{- $_ := set $binary $name (b64enc $content) -}}
{{- end -}}
{{- end -}}
{{- if gt $size 1048576 -}}
{{- fail (printf "%s.files has %d bytes, and a ConfigMap holds 1 MiB; use projectInImage" $value $size) -}}
{{- end -}}
{{- toJson (dict "data" $text "binaryData" $binary) -}}
{{- end -}}

{{/* The data of each folder that has inline files, by the folder's name, as JSON. */}}
{{- define "tollbridge.folders" -}}
{{- $folders := dict -}}
{{- range $name, $source := include "tollbridge.sources" . | fromJson -}}
{{- if not $source.existingConfigMap -}}
{{- $_ := set $folders $name (include "tollbridge.folderData" (list $ $name) | fromJson) -}}
{{- end -}}
{{- end -}}
{{- toJson $folders -}}
{{- end -}}

{{/*
Helm keeps a release in one Secret of 1 MiB, packed and in base64. That has each file three times: in the values, the manifest and the check.
Code packs to a quarter of its size or less, and a list of numbers or prices to a half.
*/}}
{{- define "tollbridge.checkReleaseSize" -}}
{{- $weight := 0 -}}
{{- range $source := include "tollbridge.sources" . | fromJson -}}
{{- range $name, $content := $source.files -}}
{{- $weight = add $weight (div (len $content) (ternary 2 1 (regexMatch "(?i)[.](lua|wsdl|xsd|xml)$" $name))) -}}
{{- end -}}
{{- end -}}
{{- if gt $weight 450000 -}}
{{- fail "the files in the values would make the release larger than the 1 MiB that Helm can store. Together they may have 450 KB of data or 900 KB of code; use existingConfigMap or projectInImage" -}}
{{- end -}}
{{- end -}}

{{/* The folders that a running gateway follows, as a JSON list. */}}
{{- define "tollbridge.reloadedFolders" -}}
["scripts", "libraries", "rest-scripts", "peer-scripts", "timer-scripts"]
{{- end -}}

{{/* Changes with what is read only at start-up. */}}
{{- define "tollbridge.startupChecksum" -}}
{{- $folders := include "tollbridge.folders" . | fromJson -}}
{{- range include "tollbridge.reloadedFolders" . | fromJsonArray }}{{ $_ := unset $folders . }}{{ end -}}
{{- toJson $folders | sha256sum -}}
{{- end -}}

{{/* Takes one folder of tollbridge.folders. */}}
{{- define "tollbridge.configMapData" -}}
data:
  {{- toYaml .data | nindent 2 }}
{{- with .binaryData }}
binaryData:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{- define "tollbridge.usesExample" -}}
{{- if not (or .Values.projectInImage .Values.scripts.files .Values.scripts.existingConfigMap (include "tollbridge.hasRestScripts" .)) }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.simulated" -}}
{{- if not (or (not .Values.simulator.enabled) .Values.diameter.peers .Values.diameter.listen.enabled .Values.diameter.routes .Values.config.file .Values.config.existingConfigMap) }}yes{{ end -}}
{{- end -}}

{{/* The source of each volume by its name, which is also its folder under /etc/tollbridge, as JSON. */}}
{{- define "tollbridge.volumes" -}}
{{- $volumes := dict -}}
{{- range $name, $values := include "tollbridge.sources" . | fromJson -}}
{{- $source := default (printf "%s-%s" (include "tollbridge.fullname" $) $name) $values.existingConfigMap -}}
{{- $_ := set $volumes $name (dict "configMap" (dict "name" $source)) -}}
{{- end -}}
{{- $secrets := dict "soap-tls" .Values.soap.tls.existingSecret "admin-tls" .Values.admin.tls.existingSecret -}}
{{- range $route, $settings := merge (include "tollbridge.routes" . | fromJson) (include "tollbridge.partners" . | fromJson) -}}
{{- with $settings.signingSecret -}}
{{- $_ := set $volumes (printf "%s-signing" $route) (dict "secret" (dict "secretName" .secret "items" (list (dict "key" .key "path" "secret")))) -}}
{{- end -}}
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
