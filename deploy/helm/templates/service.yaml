apiVersion: v1
kind: Service
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "tollbridge.selector" (list . "gateway") | nindent 4 }}
  ports:
    - {name: soap, port: {{ int .Values.service.port }}, targetPort: soap}
    {{- if include "tollbridge.servesRest" . }}
    - {name: rest, port: {{ int .Values.rest.port }}, targetPort: rest}
    {{- end }}
---
# The management port stays off the Service that may be public. Pods that are not ready are listed, so they are scraped too,
# and so a Diameter peer can make the first connection to a pod that only listens.
apiVersion: v1
kind: Service
metadata:
  {{- include "tollbridge.metadata" (list . "-pods" "pods") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "tollbridge.selector" (list . "gateway") | nindent 4 }}
  ports:
    - {name: admin, port: {{ int .Values.admin.port }}, targetPort: admin}
    {{- range include "tollbridge.diameterPorts" . | fromJsonArray }}
    - {{ toJson . }}
    {{- end }}
{{- if include "tollbridge.simulated" . }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tollbridge.metadata" (list . "-simulator" "simulator") | nindent 2 }}
spec:
  selector:
    {{- include "tollbridge.selector" (list . "simulator") | nindent 4 }}
  ports:
    - {name: diameter, port: 3868, targetPort: diameter}
{{- end }}
