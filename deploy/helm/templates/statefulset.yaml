{{- include "tollbridge.checkStore" . -}}
{{- include "tollbridge.checkCallers" . -}}
{{- include "tollbridge.checkRunningPods" . -}}
{{- $store := include "tollbridge.storeKind" . -}}
{{- $volumes := include "tollbridge.volumes" . | fromJson -}}
{{- $scheme := ternary ", scheme: HTTPS" "" (not (empty (include "tollbridge.adminHasTLS" .))) -}}
# A StatefulSet, because Diameter peers admit known identities: each pod's stable name is its Origin-Host.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
spec:
  {{- if .Values.stopped }}
  replicas: 0
  {{- else if not .Values.autoscaling.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- else }}
  {{- /*
  A count in the manifest would come back with "helm rollback". So there is one only while autoscaling takes over from a fixed count:
  without it, the count would fall to 1 until the autoscaler next looks.
  */}}
  {{- $running := lookup "apps/v1" "StatefulSet" .Release.Namespace (include "tollbridge.fullname" .) }}
  {{- $count := int (dig "spec" "replicas" 0 $running) }}
  {{- range dig "metadata" "managedFields" list $running }}{{ if eq (toString .subresource) "scale" }}{{ $count = 0 }}{{ end }}{{ end }}
  {{- if gt $count 1 }}
  replicas: {{ $count }}
  {{- end }}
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
        checksum/config: {{ include "tollbridge.startupChecksum" . }}
        # The next upgrade reads this, to see whether its pods may run beside this one.
        tollbridge/store: {{ $store }}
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
            - --config={{ include "tollbridge.configPath" . }}
            - --log-format={{ .Values.logFormat }}
            - --shutdown-notice={{ .Values.shutdownNoticeSeconds }}s
          env:
            {{- include "tollbridge.env" . | fromJsonArray | toYaml | nindent 12 }}
          ports:
            {{- range include "tollbridge.diameterPorts" . | fromJsonArray }}
            - {name: {{ .name }}, containerPort: {{ int .port }}, protocol: {{ .protocol }}}
            {{- end }}
            - {name: soap, containerPort: {{ int .Values.soap.port }}}
            {{- if include "tollbridge.servesRest" . }}
            - {name: rest, containerPort: {{ int .Values.rest.port }}}
            {{- end }}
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
            {{- if ne $store "url" }}
            - {name: store, mountPath: /var/lib/tollbridge}
            {{- end }}
            {{- if (.Values.edr).existingClaim }}
            - {name: edr, mountPath: /var/spool/tollbridge}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        {{- range $name, $source := $volumes }}
        - {{ set $source "name" $name | toJson }}
        {{- end }}
        {{- if eq $store "temporary" }}
        - {name: store, emptyDir: {}}
        {{- else if eq $store "volume" }}
        - name: store
          persistentVolumeClaim:
            claimName: {{ default (printf "%s-store" (include "tollbridge.fullname" .)) .Values.store.volume.existingClaim | quote }}
        {{- end }}
        {{- with (.Values.edr).existingClaim }}
        - {name: edr, persistentVolumeClaim: {claimName: {{ quote . }}}}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
