{{- define "tollbridge.hasRestScripts" -}}
{{- if or .Values.restScripts.files .Values.restScripts.existingConfigMap }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.servesRest" -}}
{{- if or .Values.rest.enabled (include "tollbridge.hasRestScripts" .) }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.restApp" }}
{{- $rest := .Values.rest }}
{{- if not (include "tollbridge.hasRestScripts" .) }}
{{- if and (or $rest.enabled $rest.triggers) (not (include "tollbridge.hasOwnConfig" .)) }}{{ fail "rest needs restScripts" }}{{ end }}
{{- else if .Values.soap.authenticate }}
{{- fail "soap.authenticate does not cover REST. Give soap.users passwords or tokens, or write an n2svcd.xml of your own" }}
{{- else }}
    <application name="REST" module="RestServerApp">
      <parameters>
        <parameter name="local_port" value="${REST_PORT}"/>
        {{- include "tollbridge.serverParameters" . }}
        {{- include "tollbridge.parameters" $rest.parameters }}
      </parameters>
      <config>
        <handlers>
          <handler application="Logic"{{ include "tollbridge.attributes" (dict "on_error" $rest.onError "echo_headers" $rest.echoHeaders) }}/>
        </handlers>
        {{- include "tollbridge.callers" . }}
      </config>
    </application>
{{- end }}
{{- end -}}

{{- define "tollbridge.triggers" }}
            {{- with .Values.rest.triggers }}
            <triggers>
              {{- range . }}
              <trigger{{ include "tollbridge.attributes" (dict "method" .method "path" .path "script_name" .script) }}/>
              {{- end }}
            </triggers>
            {{- end }}
{{- end -}}
