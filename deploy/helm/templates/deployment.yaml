{{- if include "tollbridge.simulated" . }}
# The simulated OCS. Its balances are in memory, so there is only ever one.
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tollbridge.metadata" (list . "-simulator" "simulator") | nindent 2 }}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "tollbridge.selector" (list . "simulator") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tollbridge.labels" (list . "simulator") | nindent 8 }}
    spec:
      {{- include "tollbridge.podSettings" . | nindent 6 }}
      containers:
        - name: simulator
          {{- include "tollbridge.containerSettings" . | nindent 10 }}
          args:
            - simulate
            - --listen=:3868
            - --log-format={{ .Values.logFormat }}
            {{- range $subscriber, $balance := .Values.simulator.accounts }}
            - {{ printf "--account=%s=%s" $subscriber $balance | quote }}
            {{- end }}
          ports:
            - {name: diameter, containerPort: 3868}
          readinessProbe:
            tcpSocket: {port: diameter}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 128Mi}
{{- end }}
