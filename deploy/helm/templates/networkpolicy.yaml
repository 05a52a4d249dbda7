{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $namespace := list (dict "podSelector" dict) }}
{{- $release := dict "podSelector" (dict "matchLabels" (dict "app.kubernetes.io/name" "tollbridge" "app.kubernetes.io/instance" .Release.Name)) }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tollbridge.selector" (list . "gateway") | nindent 6 }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  ingress:
    - ports: [{port: soap}{{ if include "tollbridge.servesRest" . }}, {port: rest}{{ end }}]
      from: {{ append (default $namespace $policy.soapFrom) $release | toJson }}
    - ports: [{port: admin}]
      from: {{ append (default $namespace $policy.adminFrom) $release | toJson }}
    {{- range include "tollbridge.diameterPorts" . | fromJsonArray }}
    - ports: [{{ omit . "name" | toJson }}]
      from: {{ default $namespace $policy.diameterFrom | toJson }}
    {{- end }}
  {{- with $policy.egress }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - to: [{{ toJson $release }}]
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
