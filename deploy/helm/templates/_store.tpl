{{/* "helm upgrade --reuse-values" gives none of the newer defaults, so newer values are read as in (.Values.store).url. */}}
{{- define "tollbridge.onVolume" -}}
{{- if ((.Values.store).volume).enabled }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.hasStore" -}}
{{- if or (.Values.store).url (include "tollbridge.onVolume" .) }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.severalReplicas" -}}
{{- if gt (ternary .Values.autoscaling.maxReplicas .Values.replicaCount .Values.autoscaling.enabled | int) 1 }}yes{{ end -}}
{{- end -}}

{{/* Whether replay keys go to a store that the values name. An existing ConfigMap cannot be looked into, and is taken to use it. */}}
{{- define "tollbridge.keysAreStored" -}}
{{- $store := include "tollbridge.hasStore" . -}}
{{- with .Values.config.file -}}
{{- if or (and $store (contains "STORE_URL" .)) (and (or $store $.Values.replay.redisURL) (contains "REPLAY_STORE" .)) }}yes{{ end -}}
{{- else -}}
{{- if or $store .Values.replay.redisURL }}yes{{ end -}}
{{- end -}}
{{- end -}}

{{- define "tollbridge.checkStore" -}}
{{- $several := include "tollbridge.severalReplicas" . -}}
{{- if and (include "tollbridge.onVolume" .) .Values.store.url -}}
{{- fail "set store.url or store.volume, not both" -}}
{{- else if and (include "tollbridge.onVolume" .) $several -}}
{{- fail "store.volume needs replicaCount=1 and no autoscaling: replicas cannot share SQLite, so give them store.url" -}}
{{- else if and (.Values.store).historyDays (or .Values.replay.redisURL (not (include "tollbridge.hasStore" .))) -}}
{{- fail "store.historyDays needs store.url (PostgreSQL) or store.volume, with the replay keys in that store, so no replay.redisURL" -}}
{{- else if and (or .Values.replay.operations (contains "replay_key" .Values.config.file)) $several (not (include "tollbridge.keysAreStored" .)) -}}
{{- fail "replay keys on several replicas need store.url (as ${STORE_URL} in a config.file): with the memory store, a retry on another pod would charge again" -}}
{{- end -}}
{{- end -}}

{{/* The starter's n2svcd.xml reads REPLAY_STORE, so that has the store's URL too unless replay.redisURL is set. */}}
{{- define "tollbridge.storeEnv" -}}
{{- with (.Values.store).url }}
{{ include "tollbridge.secretEnv" (list "STORE_URL" .) }}
{{- end }}
{{- if include "tollbridge.onVolume" . }}
- {name: STORE_URL, value: "sqlite:/var/lib/tollbridge/tollbridge.db"}
{{- end }}
{{- with (.Values.store).historyDays }}
- {name: HISTORY_DAYS, value: "{{ int . }}"}
{{- end }}
{{- if .Values.replay.redisURL }}
{{ include "tollbridge.secretEnv" (list "REPLAY_STORE" .Values.replay.redisURL) }}
{{- else if include "tollbridge.hasStore" . }}
- {name: REPLAY_STORE, value: "$(STORE_URL)"}
{{- else if .Values.projectInImage }}
- {name: REPLAY_STORE, value: memory}
{{- end }}
- name: TOLLBRIDGE_SEVERAL_REPLICAS
  valueFrom:
    configMapKeyRef: {name: {{ include "tollbridge.fullname" . }}-replicas, key: several, optional: true}
{{- end -}}
