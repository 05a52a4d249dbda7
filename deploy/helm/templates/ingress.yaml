{{- if .Values.ingress.enabled }}
{{- $host := required "ingress.host is needed when ingress.enabled is set" .Values.ingress.host }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
  annotations: {{ toJson .Values.ingress.annotations }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - {hosts: [{{ quote $host }}], secretName: {{ quote . }}}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: {{ quote .Values.ingress.path }}
            pathType: Prefix
            backend:
              service: {name: {{ include "tollbridge.fullname" . }}, port: {name: soap}}
          {{- range .Values.ingress.restPaths }}
          {{- if not (include "tollbridge.servesRest" $) }}{{ fail "ingress.restPaths needs restScripts, or rest.enabled" }}{{ end }}
          - path: {{ quote . }}
            pathType: Prefix
            backend:
              service: {name: {{ include "tollbridge.fullname" $ }}, port: {name: rest}}
          {{- end }}
{{- end }}
