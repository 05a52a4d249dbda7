{{/* A value as the text of an attribute. Numbers keep their digits, and ${ is not expanded. */}}
{{- define "tollbridge.text" -}}
{{- $text := ternary (toString .) (toJson .) (kindIs "string" .) -}}
{{- $text | html | replace "${" "$${" | replace "\n" "&#10;" | replace "\r" "&#13;" | replace "\t" "&#9;" -}}
{{- end -}}

{{- define "tollbridge.parameters" -}}
{{- range $name, $value := . }}
        <parameter name="{{ html $name }}" value="{{ include "tollbridge.text" $value }}"/>
{{- end -}}
{{- end -}}

{{/* The settings of each route by its name, as JSON. */}}
{{- define "tollbridge.routes" -}}
{{- $routes := deepCopy .Values.diameter.routes -}}
{{- if .Values.diameter.peers -}}
{{- $_ := set $routes "default" (omit .Values.diameter "routes") -}}
{{- else if include "tollbridge.simulated" . -}}
{{- $peer := dict "host" (printf "%s-simulator" (include "tollbridge.fullname" .)) "port" 3868 -}}
{{- $_ := set $routes "default" (set (omit .Values.diameter "routes" "tls") "peers" (list $peer)) -}}
{{- end -}}
{{- toJson $routes -}}
{{- end -}}

{{- define "tollbridge.n2svcd" -}}
{{- $routes := include "tollbridge.routes" . | fromJson -}}
<?xml version="1.0" encoding="utf-8"?>
<n2svcd>
  <applications>
{{- include "tollbridge.soapApp" . }}
    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="lua_lib_path" value="../libraries"/>
        {{- range $route, $_ := $routes }}
        <parameter name="{{ ternary "default_diameter_app_name" (printf "diameter_app_name_%s" $route) (eq $route "default") }}" value="{{ $route }}"/>
        {{- end }}
        {{- include "tollbridge.parameters" (dict "script_timeout" .Values.logic.scriptTimeout) }}
        {{- include "tollbridge.parameters" .Values.logic.parameters }}
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="../scripts">
            <globals>
              {{- range $name, $value := .Values.logic.globals }}
              <global name="{{ html $name }}" value="{{ include "tollbridge.text" $value }}"/>
              {{- end }}
            </globals>
          </service>
        </services>
        <agents><agent module="DiameterApp::DiameterLuaAgent"/></agents>
      </config>
    </application>
{{- range $route, $settings := $routes }}
{{- include "tollbridge.diameterApp" (dict "name" $route "route" $settings) }}
{{- end }}
    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_host" value="${LISTEN_HOST:-0.0.0.0}"/>
        <parameter name="http_port" value="${ADMIN_PORT}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD:-}"/>
      </parameters>
    </application>
  </applications>
</n2svcd>
{{ end -}}

{{- define "tollbridge.soapApp" }}
{{- $soap := .Values.soap }}
    <application name="SOAP" module="SoapServerApp">
      <parameters>
        <parameter name="local_host" value="${LISTEN_HOST:-0.0.0.0}"/>
        <parameter name="local_port" value="${SOAP_PORT}"/>
        <parameter name="replay_store" value="{{ if .Values.replay.redisURL }}${REPLAY_STORE}{{ else }}memory{{ end }}"/>
        <parameter name="replay_ttl" value="{{ int .Values.replay.ttlSeconds }}"/>
        {{- if $soap.tls.existingSecret }}
        {{- include "tollbridge.parameters" (dict "ssl" "yes" "ssl.SSL_cert_file" "../soap-tls/tls.crt" "ssl.SSL_key_file" "../soap-tls/tls.key") }}
        {{- with get (dict "optional" "1" "required" "3") $soap.tls.clientCertificates }}
        {{- include "tollbridge.parameters" (dict "ssl.SSL_ca_file" "../soap-tls/ca.crt" "ssl.SSL_verify_mode" .) }}
        {{- end }}
        {{- else if ne $soap.tls.clientCertificates "none" }}
        {{- fail "soap.tls.clientCertificates needs soap.tls.existingSecret" }}
        {{- end }}
        {{- include "tollbridge.parameters" $soap.parameters }}
      </parameters>
      <config>
        <handlers>
          <handler application="Logic"
            {{- if or .Values.wsdl.files .Values.wsdl.existingConfigMap }} wsdl="../wsdl/{{ include "tollbridge.text" (required "wsdl.main must name the file that has the <service>" .Values.wsdl.main) }}"{{ end }}
            {{- with $soap.namespace }} namespace="{{ include "tollbridge.text" . }}"{{ end }}/>
        </handlers>
        <operations>
          {{- range .Values.replay.operations }}
          <operation name="{{ include "tollbridge.text" .name }}" replay_key="{{ include "tollbridge.text" .replayKey }}"/>
          {{- end }}
        </operations>
        {{- with $soap.users }}
        <users>
          {{- range $index, $user := . }}
          <user name="{{ include "tollbridge.text" .name }}" {{ if .password }}password{{ else }}password_hash{{ end }}="${USER_{{ $index }}_SECRET}"
            {{- with .operations }} operations="{{ include "tollbridge.text" (join ", " .) }}"{{ end }}/>
          {{- end }}
        </users>
        {{- end }}
      </config>
    </application>
{{- end -}}

{{- define "tollbridge.diameterApp" }}
{{- $tls := default dict .route.tls }}
    <application name="{{ .name }}" module="DiameterApp">
      <parameters>
        <parameter name="origin_host" value="${ORIGIN_HOST}"/>
        {{- if $tls.enabled }}
        <parameter name="ssl" value="yes"/>
        {{- end }}
        {{- if $tls.caSecret }}
        <parameter name="ssl.SSL_ca_file" value="../{{ .name }}-ca/ca.crt"/>
        {{- end }}
        {{- if $tls.clientSecret }}
        <parameter name="ssl.SSL_cert_file" value="../{{ .name }}-client/tls.crt"/>
        <parameter name="ssl.SSL_key_file" value="../{{ .name }}-client/tls.key"/>
        {{- end }}
        {{- include "tollbridge.parameters" .route.parameters }}
      </parameters>
      <config>
        <client_connections>
          {{- range .route.peers }}
          <client_connection remote_host="{{ include "tollbridge.text" .host }}" remote_port="{{ default 3868 .port | int }}" priority="{{ dig "priority" 1 . | int }}"/>
          {{- end }}
        </client_connections>
        <avps>
          {{- range .route.avps }}
          <avp{{ range $name, $value := . }} {{ $name }}="{{ include "tollbridge.text" $value }}"{{ end }}/>
          {{- end }}
        </avps>
        <dictionaries>
          {{- range .route.dictionaries }}
          <dictionary file="../dictionaries/{{ include "tollbridge.text" . }}"/>
          {{- end }}
        </dictionaries>
      </config>
    </application>
{{- end -}}
