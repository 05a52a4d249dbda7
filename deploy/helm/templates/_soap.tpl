{{- define "tollbridge.knowsCallers" -}}
{{- if or .Values.soap.users .Values.soap.authenticate (eq .Values.soap.tls.clientCertificates "required") }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.isAnonymous" -}}
{{- if or .Values.soap.anonymous (and (include "tollbridge.isTrial" .) (not (include "tollbridge.knowsCallers" .))) }}yes{{ end -}}
{{- end -}}

{{/* For a configuration of the user's own, the gateway makes this check. */}}
{{- define "tollbridge.checkCallers" -}}
{{- if not (or (include "tollbridge.hasOwnConfig" .) (include "tollbridge.knowsCallers" .) (include "tollbridge.isAnonymous" .)) -}}
{{- fail "Anyone who reaches the Service could call your real peers. List your partners in soap.users, or set soap.anonymous=true to let everyone in." -}}
{{- end -}}
{{- end -}}

{{- define "tollbridge.soapApp" }}
{{- $soap := .Values.soap }}
{{- $schemas := list }}
{{- range .Values.wsdl.schemas }}{{ $schemas = append $schemas (printf "../wsdl/%s" .) }}{{ end }}
    <application name="SOAP" module="SoapServerApp">
      <parameters>
        <parameter name="local_port" value="${SOAP_PORT}"/>
        {{- include "tollbridge.serverParameters" . }}
        {{- include "tollbridge.parameters" $soap.parameters }}
      </parameters>
      <config>
        <handlers>
          <handler application="Logic"
            {{- if or .Values.wsdl.files .Values.wsdl.existingConfigMap }} wsdl="../wsdl/{{ include "tollbridge.text" (required "wsdl.main must name the file that has the <service>" .Values.wsdl.main) }}"{{ end }}
            {{- include "tollbridge.attributes" (dict "namespace" $soap.namespace "authenticate" $soap.authenticate "validation" $soap.validation
              "schemas" $schemas "understands" $soap.understands "response_prefix" $soap.responsePrefix "json" $soap.json) }}/>
        </handlers>
        <operations>
          {{- range .Values.replay.operations }}
          <operation name="{{ include "tollbridge.text" .name }}" replay_key="{{ include "tollbridge.text" .replayKey }}"/>
          {{- end }}
        </operations>
        {{- include "tollbridge.callers" . }}
      </config>
    </application>
{{- end -}}

{{/* The attribute with a password. Takes a list of "user" or "operator", its place, its values, and whether it may have no password. */}}
{{- define "tollbridge.credential" -}}
{{- $owner := first . -}}
{{- $index := index . 1 -}}
{{- $user := index . 2 -}}
{{- $kinds := keys (pick $user "password" "passwordHash" "passwordFile" "passwordHashFile") -}}
{{- if or (gt (len $kinds) 1) (not (or $kinds (last .))) -}}
{{- fail (printf "%s: %s needs exactly one of password, passwordHash, passwordFile and passwordHashFile" (ternary "soap.users" "admin.operators" (eq $owner "user")) $user.name) -}}
{{- end -}}
{{- range $kinds }} {{ snakecase . }}="{{ ternary (printf "../%s-%d/password" $owner $index) (printf "${%s_%d_SECRET}" (upper $owner) $index) (hasSuffix "File" .) }}"{{ end -}}
{{- end -}}

{{/* What the SOAP and the REST server share. */}}
{{- define "tollbridge.serverParameters" }}
{{- $soap := .Values.soap }}
        <parameter name="local_host" value="${LISTEN_HOST:-0.0.0.0}"/>
        {{- if include "tollbridge.isAnonymous" . }}
        <parameter name="anonymous" value="yes"/>
        {{- end }}
        {{- with $soap.anonymousId }}
        {{- include "tollbridge.parameters" (dict "anonymous_id" .) }}
        {{- end }}
        <parameter name="replay_ttl" value="{{ int .Values.replay.ttlSeconds }}"/>
        {{- if $soap.accessLog }}
        <parameter name="access_log" value="-"/>
        {{- end }}
        {{- range $name, $limit := $soap.limits }}
        {{- if $limit }}{{ include "tollbridge.parameters" (dict (snakecase $name) $limit) }}{{ end }}
        {{- end }}
        {{- if $soap.tls.existingSecret }}
        {{- include "tollbridge.parameters" (dict "ssl" "yes" "ssl.SSL_cert_file" "../soap-tls/tls.crt" "ssl.SSL_key_file" "../soap-tls/tls.key") }}
        {{- with get (dict "optional" "1" "required" "3") $soap.tls.clientCertificates }}
        {{- include "tollbridge.parameters" (dict "ssl.SSL_ca_file" "../soap-tls/ca.crt" "ssl.SSL_verify_mode" .) }}
        {{- end }}
        {{- else if ne $soap.tls.clientCertificates "none" }}
        {{- fail "soap.tls.clientCertificates needs soap.tls.existingSecret" }}
        {{- end }}
{{- end -}}

{{- define "tollbridge.callers" }}
{{- $soap := .Values.soap }}
        {{- with $soap.jwt }}
        <jwt{{ include "tollbridge.attributes" (dict "jwks_url" .jwksUrl "jwks_file" .jwksFile "issuer" .issuer "audience" .audience "user_claim" .userClaim) }}/>
        {{- end }}
        {{- with $soap.users }}
        <users>
          {{- range $index, $user := . }}
          <user name="{{ include "tollbridge.text" .name }}"{{ include "tollbridge.credential" (list "user" $index $user (or $soap.authenticate $soap.jwt)) }}
            {{- /* An empty id is that of anonymous callers. A user of two servers must say that it is one partner. */}}
            {{- if or (hasKey . "id") (include "tollbridge.hasRestScripts" $) }} id="{{ include "tollbridge.text" (dig "id" .name .) }}"{{ end }}
            {{- include "tollbridge.attributes" (dict "operations" .operations "rate" .rate "burst" .burst "max_concurrent" .maxConcurrent
              "reference_days" .referenceDays "refunds" .refunds) }}/>
          {{- end }}
        </users>
        {{- end }}
{{- end -}}
