{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
  {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels:
      {{- include "tollbridge.selector" (list . "pods") | nindent 6 }}
  endpoints:
    - port: admin
      interval: {{ .Values.serviceMonitor.interval }}
      {{- if include "tollbridge.adminHasTLS" . }}
      scheme: https
      {{- if not .Values.serviceMonitor.tlsConfig }}
      {{- fail "with admin.tls, serviceMonitor.tlsConfig must say how Prometheus checks the certificate: give ca and serverName" }}
      {{- end }}
      tlsConfig: {{ toJson .Values.serviceMonitor.tlsConfig }}
      {{- end }}
{{- end }}
