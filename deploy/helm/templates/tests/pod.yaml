{{- $name := include "tollbridge.fullname" . }}
{{- $open := not (or .Values.soap.users .Values.soap.authenticate .Values.soap.tls.existingSecret .Values.wsdl.main) }}
{{- $tls := include "tollbridge.adminHasTLS" . }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "tollbridge.metadata" (list . "-test" "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "tollbridge.podSettings" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      image: {{ quote .Values.test.image }}
      securityContext: {{ toJson .Values.securityContext }}
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {memory: 64Mi}
      env:
        - {name: ADMIN_URL, value: "http{{ if $tls }}s{{ end }}://{{ $name }}-pods:{{ int .Values.admin.port }}/"}
        - {name: SOAP_URL, value: "http://{{ $name }}:{{ int .Values.service.port }}/"}
      command:
        - sh
        - -ec
        - |
          {{- /* Like the kubelet's probes, this sends no secret and does not check the certificate. */}}
          curl -fsS{{ if $tls }} --insecure{{ end }} --retry 30 --retry-delay 1 --retry-all-errors "${ADMIN_URL}readyz"
          {{- /* Only the simulator's money is ours to spend. */}}
          {{- if and (include "tollbridge.simulated" .) (include "tollbridge.usesExample" .) $open }}
          reply=$(curl -sS --retry 10 --retry-delay 1 --retry-connrefused "$SOAP_URL" -H 'Content-Type: text/xml' -d "
            <Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body><ChargeAmount>
              <msisdn>{{ keys .Values.simulator.accounts | sortAlpha | first }}</msisdn><amount>0.01</amount><reference>test-$(date +%s)</reference>
            </ChargeAmount></Body></Envelope>")
          echo "$reply"
          echo "$reply" | grep -q '<balance>'
          {{- end }}
