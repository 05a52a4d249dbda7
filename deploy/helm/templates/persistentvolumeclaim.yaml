{{- if and (include "tollbridge.onVolume" .) (not .Values.store.volume.existingClaim) }}
# Not one of the StatefulSet's volumeClaimTemplates: those cannot change, so a running release could never gain one.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "tollbridge.metadata" (list . "-store" "gateway") | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.store.volume.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ quote .Values.store.volume.size }}}
{{- end }}
