{{- if .Values.check.enabled }}
{{- $name := include "tollbridge.fullname" . }}
{{- $folders := include "tollbridge.folders" . | fromJson }}
{{- $volumes := include "tollbridge.volumes" . | fromJson }}
{{- range $folder, $files := $folders }}
{{- $_ := set $volumes $folder (dict "configMap" (dict "name" (printf "%s-check-%s" $name $folder))) }}
---
# A copy of the new files, since the running pods must not see them yet.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tollbridge.metadata" (list $ (printf "-check-%s" $folder) "check") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
{{ include "tollbridge.configMapData" $files }}
{{- end }}
{{- $env := include "tollbridge.env" . | fromJsonArray }}
{{- /* The pods read this variable from a ConfigMap that the upgrade has not written yet. */}}
{{- range $env }}
{{- if eq (toString ((.valueFrom).configMapKeyRef).name) (printf "%s-replicas" $name) }}
{{- $_ := set (unset . "valueFrom") "value" (include "tollbridge.severalReplicas" $) }}
{{- end }}
{{- end }}
{{- /* What is missing is then named by the check, and does not leave its pod waiting. */}}
{{- range $env }}{{ with (.valueFrom).secretKeyRef }}{{ $_ := set . "optional" true }}{{ end }}{{ end }}
{{- range $volumes }}{{ range . }}{{ $_ := set . "optional" true }}{{ end }}{{ end }}
{{- /* A running pod may hold a claim, which a second one cannot always mount. */}}
{{- $hasFolder := ne (include "tollbridge.storeKind" .) "url" }}
{{- $extraVolumes := list }}
{{- range .Values.extraVolumes }}
{{- $extraVolumes = append $extraVolumes (ternary (dict "name" .name "emptyDir" dict) . (hasKey . "persistentVolumeClaim")) }}
{{- end }}
---
# Stops an install or an upgrade before anything changes, if the new gateway would refuse a file.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "tollbridge.metadata" (list . "-check" "check") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  {{- include "tollbridge.jobSettings" (list . "check") | nindent 2 }}
      containers:
        - name: check
          {{- include "tollbridge.containerSettings" . | nindent 10 }}
          args: [check, --load-only, --config={{ include "tollbridge.configPath" . }}]
          env:
            {{- toYaml $env | nindent 12 }}
          resources: {{ toJson (mergeOverwrite (deepCopy .Values.resources) (dict "requests" (dict "cpu" "10m" "memory" "64Mi"))) }}
          volumeMounts:
            {{- range $volume, $_ := $volumes }}
            - {name: {{ $volume }}, mountPath: /etc/tollbridge/{{ $volume }}, readOnly: true}
            {{- end }}
            {{- if $hasFolder }}
            - {name: store, mountPath: /var/lib/tollbridge}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        {{- range $volume, $source := $volumes }}
        - {{ set $source "name" $volume | toJson }}
        {{- end }}
        {{- if $hasFolder }}
        - {name: store, emptyDir: {}}
        {{- end }}
        {{- with $extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
{{- end }}
