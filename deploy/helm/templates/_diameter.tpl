{{/* The ports on which the pods wait for Diameter peers, as a JSON list of name, port and protocol. */}}
{{- define "tollbridge.diameterPorts" -}}
{{- $ports := list -}}
{{- $taken := dict (printf "tcp-%d" (int .Values.soap.port)) "soap.port" (printf "tcp-%d" (int .Values.admin.port)) "admin.port" -}}
{{- if include "tollbridge.servesRest" . }}{{ $_ := set $taken (printf "tcp-%d" (int .Values.rest.port)) "rest.port" }}{{ end -}}
{{- range $route, $settings := include "tollbridge.routes" . | fromJson -}}
{{- if ($settings.listen).enabled -}}
{{- $transport := default "tcp" $settings.transport -}}
{{- $port := default 3868 $settings.listen.port | int -}}
{{- $name := printf "%s-%d" $transport $port -}}
{{- with get $taken $name -}}
{{- fail (printf "route %s listens on port %d, which %s has; give it another listen.port" $route $port .) -}}
{{- end -}}
{{- $_ := set $taken $name (printf "route %s" $route) -}}
{{- $ports = append $ports (dict "name" $name "port" $port "protocol" (upper $transport)) -}}
{{- end -}}
{{- end -}}
{{- toJson $ports -}}
{{- end -}}

{{/* Refuses what would keep a pod from starting. Takes what tollbridge.diameterApp takes. */}}
{{- define "tollbridge.checkRoute" -}}
{{- $tls := default dict .route.tls -}}
{{- $listen := default dict .route.listen -}}
{{- $transports := ternary (list .route.transport) list (not (empty $listen.enabled)) -}}
{{- range .route.peers }}{{ $transports = append $transports (default $.route.transport .transport) }}{{ end -}}
{{- if not $transports -}}
{{- fail (printf "route %s needs peers, or listen.enabled" .name) -}}
{{- else if and $tls.enabled (has "sctp" $transports) -}}
{{- fail (printf "route %s: TLS over SCTP is not supported" .name) -}}
{{- else if and $listen.enabled (not $listen.peers) -}}
{{- fail (printf "route %s listens, so it needs listen.peers" .name) -}}
{{- else if and $listen.enabled $tls.enabled (not (and $tls.caSecret $tls.clientSecret)) -}}
{{- fail (printf "route %s listens with TLS, so it needs tls.caSecret and tls.clientSecret" .name) -}}
{{- end -}}
{{- /* With local_hosts the port may be on loopback. The gateway judges that. */}}
{{- if and $listen.enabled (not $tls.enabled) (not (.route.parameters).local_hosts) -}}
{{- range $listen.peers -}}
{{- if not .addresses -}}
{{- fail (printf "route %s: anyone could connect as %s. Give that peer its addresses, or set tls.enabled, or write `addresses: any`." $.name .originHost) -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* Takes a route's settings. */}}
{{- define "tollbridge.linkParameters" -}}
{{- with .transport }}
{{- include "tollbridge.parameters" (dict "transport" .) }}
{{- end }}
{{- if (.listen).enabled }}
{{- include "tollbridge.parameters" (dict "socket_mode" "listen" "local_port" (default 3868 .listen.port)) }}
{{- end }}
{{- end -}}

{{/* Takes a route's settings. */}}
{{- define "tollbridge.links" }}
        <client_connections>
          {{- range .peers }}
          <client_connection{{ include "tollbridge.attributes" (dict "remote_host" .host "remote_hosts" .hosts) }} remote_port="{{ default 3868 .port | int }}" priority="{{ dig "priority" 1 . | int }}"
            {{- include "tollbridge.attributes" (pick . "transport") }}/>
          {{- end }}
        </client_connections>
        {{- if (.listen).enabled }}
        <peers>
          {{- range .listen.peers }}
          <peer{{ include "tollbridge.attributes" (dict "origin_host" .originHost "origin_realm" .originRealm "addresses" .addresses) }} priority="{{ dig "priority" 1 . | int }}"/>
          {{- end }}
        </peers>
        {{- end }}
{{- end -}}
