{{- if .Values.podServices.enabled }}
{{- $ports := include "tollbridge.diameterPorts" . | fromJsonArray }}
{{- if not $ports }}{{ fail "podServices needs a route with listen.enabled" }}{{ end }}
{{- $type := .Values.podServices.type }}
{{- range $ordinal := until (include "tollbridge.mostReplicas" . | int) }}
---
# Each pod is a Diameter node of its own, so a peer needs an address for each.
apiVersion: v1
kind: Service
metadata:
  {{- include "tollbridge.metadata" (list $ (printf "-diameter-%d" $ordinal) "diameter") | nindent 2 }}
  annotations: {{ toJson $.Values.podServices.annotations }}
spec:
  type: {{ $type }}
  {{- if ne $type "ClusterIP" }}
  # Keeps the peer's source address, which listen.peers checks.
  externalTrafficPolicy: Local
  {{- end }}
  # A pod that only listens is not ready until a peer has connected.
  publishNotReadyAddresses: true
  selector:
    {{- include "tollbridge.selector" (list $ "gateway") | nindent 4 }}
    statefulset.kubernetes.io/pod-name: {{ include "tollbridge.fullname" $ }}-{{ $ordinal }}
  ports:
    {{- range $ports }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
{{- end }}
