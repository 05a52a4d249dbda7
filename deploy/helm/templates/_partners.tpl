{{/* The HTTP servers that scripts may call, by the name of their application, as JSON. Each has its protocol, its route, and the prefix of its variables. */}}
{{- define "tollbridge.partners" -}}
{{- $partners := dict -}}
{{- range $protocol, $routes := dict "rest" .Values.restClients "soap" .Values.soapClients -}}
{{- range $route, $settings := $routes -}}
{{- $name := printf "%s-client-%s" $protocol $route -}}
{{- $_ := set $partners $name (merge (dict "protocol" $protocol "route" $route "variable" (upper $name | replace "-" "_")) $settings) -}}
{{- end -}}
{{- end -}}
{{- toJson $partners -}}
{{- end -}}

{{- define "tollbridge.partnerRoutes" -}}
{{- range $name, $partner := include "tollbridge.partners" . | fromJson }}
{{- $parameter := ternary (printf "default_%s_app_name" .protocol) (printf "%s_app_name_%s" .protocol .route) (eq .route "default") }}
{{- include "tollbridge.parameters" (dict $parameter $name) }}
{{- end }}
{{- end -}}

{{- define "tollbridge.partnerAgents" -}}
{{- if .Values.restClients }}<agent module="RestClientApp::RestLuaAgent"/>{{ end -}}
{{- if .Values.soapClients }}<agent module="SoapClientApp::SoapLuaAgent"/>{{ end -}}
{{- end -}}

{{- define "tollbridge.partnerApps" -}}
{{- range $name, $partner := include "tollbridge.partners" . | fromJson }}
    <application name="{{ $name }}" module="{{ title .protocol }}ClientApp">
      <parameters>
        {{- range $parameter, $value := dict "remote_host" .host "remote_port" .port "path" .path "server_timeout" .timeout "idle_timeout" .idleTimeout "username" .username }}
        {{- if $value }}{{ include "tollbridge.parameters" (dict $parameter $value) }}{{ end }}
        {{- end }}
        {{- if .password }}
        <parameter name="password" value="{{ printf "${%s_PASSWORD}" .variable }}"/>
        {{- end }}
        {{- if .signingSecret }}
        <parameter name="signing_secret_file" value="../{{ $name }}-signing/secret"/>
        {{- end }}
        {{- include "tollbridge.clientTLS" (list $name .tls) }}
        {{- include "tollbridge.parameters" .parameters }}
      </parameters>
      <config>
        <http_headers>
          {{- range $index, $header := .headers }}
          {{- $value := ternary (printf "${%s_HEADER_%d}" $partner.variable $index) (include "tollbridge.text" .value) (hasKey . "valueFrom") }}
          <http_header name="{{ include "tollbridge.text" .name }}" value="{{ $value }}"/>
          {{- end }}
        </http_headers>
      </config>
    </application>
{{- end }}
{{- end -}}

{{- define "tollbridge.partnerEnv" -}}
{{- range $partner := include "tollbridge.partners" . | fromJson }}
{{- with .password }}
{{ include "tollbridge.secretEnv" (list (printf "%s_PASSWORD" $partner.variable) .) }}
{{- end }}
{{- range $index, $header := .headers }}
{{- with .valueFrom }}
{{ include "tollbridge.secretEnv" (list (printf "%s_HEADER_%d" $partner.variable $index) .) }}
{{- end }}
{{- end }}
{{- end }}
{{- end -}}
