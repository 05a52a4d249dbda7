{{- $name := include "tollbridge.fullname" . }}
{{- $open := not (or .Values.soap.users .Values.soap.authenticate .Values.soap.tls.existingSecret .Values.wsdl.main) }}
{{- $tls := include "tollbridge.adminHasTLS" . }}
{{- $urls := list }}
{{- range until (int (ternary .Values.autoscaling.minReplicas .Values.replicaCount .Values.autoscaling.enabled)) }}
{{- $urls = append $urls (printf "%s://%s-%d.%s-pods:%d/" (ternary "https" "http" (not (empty $tls))) $name . $name (int $.Values.admin.port)) }}
{{- end }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "tollbridge.metadata" (list . "-test" "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-succeeded,hook-failed
spec:
  {{- include "tollbridge.jobSettings" (list . "test") | nindent 2 }}
      containers:
        - name: test
          image: {{ quote .Values.test.image }}
          securityContext: {{ toJson .Values.securityContext }}
          resources:
            requests: {cpu: 10m, memory: 32Mi}
            limits: {memory: 64Mi}
          env:
            - {name: ADMIN_URLS, value: {{ join " " $urls | quote }}}
            - {name: SOAP_URL, value: "http://{{ $name }}:{{ int .Values.service.port }}/"}
          command:
            - sh
            - -ec
            - |
              {{- /* Like the kubelet's probes, this sends no secret and does not check the certificate. */}}
              {{- /* A refused file also keeps a new pod from getting ready, so it is looked for first. */}}
              get() { curl -fsS{{ if $tls }} --insecure{{ end }} --retry 30 --retry-delay 1 --retry-all-errors "$1"; }
              for url in $ADMIN_URLS; do
                metrics=$(get "${url}metrics")
                if echo "$metrics" | grep '^tollbridge_lua_load_errors [1-9]'; then
                  echo "$url has refused a Lua file; its log says why"
                  exit 1
                fi
                get "${url}readyz"
              done
              {{- /* Only the simulator's money is ours to spend. */}}
              {{- if and (include "tollbridge.simulated" .) (include "tollbridge.usesExample" .) $open }}
              reply=$(curl -sS --retry 10 --retry-delay 1 --retry-connrefused "$SOAP_URL" -H 'Content-Type: text/xml' -d "
                <Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body><ChargeAmount>
                  <msisdn>{{ keys .Values.simulator.accounts | sortAlpha | first }}</msisdn><amount>0.01</amount><reference>test-$(date +%s)</reference>
                </ChargeAmount></Body></Envelope>")
              echo "$reply"
              echo "$reply" | grep -q '<balance>'
              {{- end }}
