{{- include "tollbridge.checkStore" . -}}
{{- $volumes := include "tollbridge.volumes" . | fromJson -}}
{{- $scheme := ternary ", scheme: HTTPS" "" (not (empty (include "tollbridge.adminHasTLS" .))) -}}
# A StatefulSet, because Diameter peers admit known identities: each pod's stable name is its Origin-Host.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  serviceName: {{ include "tollbridge.fullname" . }}-pods
  podManagementPolicy: Parallel
  minReadySeconds: 5
  selector:
    matchLabels:
      {{- include "tollbridge.selector" (list . "gateway") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tollbridge.labels" (list . "gateway") | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      annotations:
        # Only what is read at start-up. Scripts and libraries are reloaded without a restart.
        checksum/config: {{ omit (include "tollbridge.folders" . | fromJson) "scripts" "libraries" "peer-scripts" "timer-scripts" | toJson | sha256sum }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      {{- include "tollbridge.podSettings" . | nindent 6 }}
      # The notice, a repeat that waits for a script and then runs it, and disconnecting from the peers.
      terminationGracePeriodSeconds: {{ addf .Values.shutdownNoticeSeconds (mulf 2 .Values.logic.scriptTimeout) 10 | ceil | int }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{ toJson . }}
      {{- end }}
      {{- with .Values.topologyKeys }}
      topologySpreadConstraints:
        {{- range . }}
        - topologyKey: {{ quote . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "tollbridge.selector" (list $ "gateway") | nindent 14 }}
        {{- end }}
      {{- end }}
      containers:
        - name: tollbridge
          {{- include "tollbridge.containerSettings" . | nindent 10 }}
          args:
            - serve
            - --config=/etc/tollbridge/config/n2svcd.xml
            - --log-format={{ .Values.logFormat }}
            - --shutdown-notice={{ .Values.shutdownNoticeSeconds }}s
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - {name: ORIGIN_HOST, value: "$(POD_NAME).{{ .Values.diameter.originRealm }}"}
            - {name: SOAP_PORT, value: "{{ int .Values.soap.port }}"}
            - {name: ADMIN_PORT, value: "{{ int .Values.admin.port }}"}
            {{- with (.Values.resources.limits).memory }}
            - {name: GOMEMLIMIT, value: "{{ include "tollbridge.memoryLimit" . }}"}
            {{- end }}
            {{- with include "tollbridge.storeEnv" . }}{{ trim . | nindent 12 }}{{ end }}
            {{- with .Values.admin.password }}
            {{- include "tollbridge.secretEnv" (list "ADMIN_PASSWORD" .) | nindent 12 }}
            {{- end }}
            {{- range $index, $user := .Values.soap.users }}
            {{- with default .passwordHash .password }}
            {{- include "tollbridge.secretEnv" (list (printf "USER_%d_SECRET" $index) .) | nindent 12 }}
            {{- end }}
            {{- end }}
            {{- range $index, $operator := .Values.admin.operators }}
            {{- with default .passwordHash .password }}
            {{- include "tollbridge.secretEnv" (list (printf "OPERATOR_%d_SECRET" $index) .) | nindent 12 }}
            {{- end }}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            {{- range include "tollbridge.diameterPorts" . | fromJsonArray }}
            - {name: {{ .name }}, containerPort: {{ int .port }}, protocol: {{ .protocol }}}
            {{- end }}
            - {name: soap, containerPort: {{ int .Values.soap.port }}}
            - {name: admin, containerPort: {{ int .Values.admin.port }}}
          startupProbe:
            httpGet: {path: /healthz, port: admin{{ $scheme }}}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: admin{{ $scheme }}}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: admin{{ $scheme }}}
            periodSeconds: 2
            timeoutSeconds: 2
          resources: {{ toJson .Values.resources }}
          volumeMounts:
            {{- range $name, $_ := $volumes }}
            - {name: {{ $name }}, mountPath: /etc/tollbridge/{{ $name }}, readOnly: true}
            {{- end }}
            {{- if include "tollbridge.onVolume" . }}
            - {name: store, mountPath: /var/lib/tollbridge}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        {{- range $name, $source := $volumes }}
        - {{ set $source "name" $name | toJson }}
        {{- end }}
        {{- if include "tollbridge.onVolume" . }}
        - name: store
          persistentVolumeClaim:
            claimName: {{ default (printf "%s-store" (include "tollbridge.fullname" .)) .Values.store.volume.existingClaim | quote }}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
