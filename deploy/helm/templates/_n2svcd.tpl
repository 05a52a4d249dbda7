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

{{/* Leaves out those that are empty. A list is joined with commas. */}}
{{- define "tollbridge.attributes" -}}
{{- range $name, $value := . }}
{{- with $value }} {{ $name }}="{{ include "tollbridge.text" (ternary (join ", " .) . (kindIs "slice" .)) }}"{{ end }}
{{- end -}}
{{- end -}}

{{/* The settings of each route by its name, as JSON. */}}
{{- define "tollbridge.routes" -}}
{{- $routes := deepCopy .Values.diameter.routes -}}
{{- if or .Values.diameter.peers .Values.diameter.listen.enabled -}}
{{- $_ := set $routes "default" (omit .Values.diameter "routes") -}}
{{- else if include "tollbridge.simulated" . -}}
{{- $peer := dict "host" (printf "%s-simulator" (include "tollbridge.fullname" .)) "port" 3868 -}}
{{- $_ := set $routes "default" (set (omit .Values.diameter "routes" "tls" "transport") "peers" (list $peer)) -}}
{{- end -}}
{{- toJson $routes -}}
{{- end -}}

{{- define "tollbridge.adminHasTLS" -}}
{{- if .Values.admin.tls.existingSecret }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.n2svcd" -}}
{{- $routes := include "tollbridge.routes" . | fromJson -}}
{{- $sources := include "tollbridge.sources" . | fromJson -}}
{{- $services := dict "scripts" "SoapServerApp::SoapLuaService" "rest-scripts" "RestServerApp::RestLuaService"
  "peer-scripts" "DiameterApp::DiameterLuaService" "timer-scripts" "StoreApp::TimerLuaService" -}}
<?xml version="1.0" encoding="utf-8"?>
<n2svcd>
  <applications>
{{- include "tollbridge.soapApp" . }}
{{- include "tollbridge.restApp" . }}
    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="lua_lib_path" value="../libraries"/>
        {{- range $route, $_ := $routes }}
        <parameter name="{{ ternary "default_diameter_app_name" (printf "diameter_app_name_%s" $route) (eq $route "default") }}" value="{{ $route }}"/>
        {{- end }}
        {{- include "tollbridge.partnerRoutes" . }}
        {{- include "tollbridge.parameters" (dict "script_timeout" .Values.logic.scriptTimeout) }}
        {{- include "tollbridge.parameters" .Values.logic.parameters }}
      </parameters>
      <config>
        <services>
          {{- range $folder, $module := $services }}
          {{- if hasKey $sources $folder }}
          <service module="{{ $module }}" script_dir="../{{ $folder }}"{{ include "tollbridge.attributes" (dict "max_concurrent" (get $sources $folder).maxConcurrent) }}>
            <globals>
              {{- range $name, $value := $.Values.logic.globals }}
              <global name="{{ html $name }}" value="{{ include "tollbridge.text" $value }}"/>
              {{- end }}
            </globals>
            {{- if eq $folder "rest-scripts" }}{{ include "tollbridge.triggers" $ }}{{ end }}
          </service>
          {{- end }}
          {{- end }}
        </services>
        <agents><agent module="DiameterApp::DiameterLuaAgent"/>{{ include "tollbridge.partnerAgents" . }}</agents>
      </config>
    </application>
{{- range $route, $settings := $routes }}
{{- include "tollbridge.diameterApp" (dict "name" $route "route" $settings "replaced" (include "tollbridge.hasOwnConfig" $) "serves" (hasKey $sources "peer-scripts")) }}
{{- end }}
{{- include "tollbridge.partnerApps" . }}
{{- include "tollbridge.storeApp" . }}
{{- include "tollbridge.edrApp" . }}
    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_host" value="${LISTEN_HOST:-0.0.0.0}"/>
        <parameter name="http_port" value="${ADMIN_PORT}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD:-}"/>
        {{- if eq (toString .Values.admin.strictReadiness) "false" }}
        <parameter name="strict_readiness" value="no"/>
        {{- end }}
        {{- if include "tollbridge.adminHasTLS" . }}
        {{- include "tollbridge.parameters" (dict "ssl" "yes" "ssl.SSL_cert_file" "../admin-tls/tls.crt" "ssl.SSL_key_file" "../admin-tls/tls.key") }}
        {{- end }}
      </parameters>
      {{- with .Values.admin.operators }}
      <config>
        <operators>
          {{- range $index, $operator := . }}
          <operator name="{{ include "tollbridge.text" .name }}" role="{{ .role }}"{{ include "tollbridge.credential" (list "operator" $index $operator false) }}/>
          {{- end }}
        </operators>
      </config>
      {{- end }}
    </application>
  </applications>
</n2svcd>
{{ end -}}

{{- define "tollbridge.diameterApp" }}
{{- if not .replaced }}{{ include "tollbridge.checkRoute" . }}{{ end }}
    <application name="{{ .name }}" module="DiameterApp">
      <parameters>
        <parameter name="origin_host" value="${ORIGIN_HOST}"/>
        {{- include "tollbridge.linkParameters" .route }}
        {{- include "tollbridge.clientTLS" (list .name .route.tls) }}
        {{- with .route.unknownResultCodes }}
        {{- include "tollbridge.parameters" (dict "unknown_result_codes" (join ", " .)) }}
        {{- end }}
        {{- if .route.grantsWithoutDebit }}
        <parameter name="grants_without_debit" value="yes"/>
        {{- end }}
        {{- with .route.originStateId }}
        {{- include "tollbridge.parameters" (dict "origin_state_id" .) }}
        {{- end }}
        {{- include "tollbridge.parameters" .route.parameters }}
      </parameters>
      <config>
        {{- include "tollbridge.links" .route }}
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
        {{- if .serves }}
        <handlers><handler application="Logic"/></handlers>
        {{- end }}
      </config>
    </application>
{{- end -}}

{{/* Takes a list of an application's name and its tls values. */}}
{{- define "tollbridge.clientTLS" -}}
{{- $tls := default dict (last .) }}
        {{- if $tls.enabled }}
        <parameter name="ssl" value="yes"/>
        {{- end }}
        {{- if $tls.caSecret }}
        <parameter name="ssl.SSL_ca_file" value="../{{ first . }}-ca/ca.crt"/>
        {{- end }}
        {{- if $tls.clientSecret }}
        <parameter name="ssl.SSL_cert_file" value="../{{ first . }}-client/tls.crt"/>
        <parameter name="ssl.SSL_key_file" value="../{{ first . }}-client/tls.key"/>
        {{- end }}
{{- end -}}
