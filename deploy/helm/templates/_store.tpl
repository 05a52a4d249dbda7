{{- define "tollbridge.onVolume" -}}
{{- if .Values.store.volume.enabled }}yes{{ end -}}
{{- end -}}

{{/*
Whether the pods are known to reach nothing but the simulator. Only then may they lose their store, or serve without users.
The chart cannot see which peers a configuration of the user's own names.
*/}}
{{- define "tollbridge.isTrial" -}}
{{- if and (include "tollbridge.simulated" .) (not (or (include "tollbridge.hasOwnConfig" .) .Values.restClients .Values.soapClients)) }}yes{{ end -}}
{{- end -}}

{{/* Where the store is: on the "volume", at a "url", or in a "temporary" folder that goes with the pod. */}}
{{- define "tollbridge.storeKind" -}}
{{- $extra := include "tollbridge.extraNames" . | fromJsonArray -}}
{{- $ownURL := and (include "tollbridge.hasOwnConfig" .) (or (has "REPLAY_STORE" $extra) (has "STORE_URL" $extra)) -}}
{{- if include "tollbridge.onVolume" . }}volume{{ else if or .Values.store.url $ownURL }}url{{ else }}temporary{{ end -}}
{{- end -}}

{{- define "tollbridge.mostReplicas" -}}
{{- ternary .Values.autoscaling.maxReplicas .Values.replicaCount .Values.autoscaling.enabled | int -}}
{{- end -}}

{{- define "tollbridge.severalReplicas" -}}
{{- if gt (include "tollbridge.mostReplicas" . | int) 1 }}yes{{ end -}}
{{- end -}}

{{- define "tollbridge.checkStore" -}}
{{- $store := .Values.store -}}
{{- $kind := include "tollbridge.storeKind" . -}}
{{- $file := .Values.config.file -}}
{{- if .Values.replay.redisURL -}}
{{- fail "replay.redisURL is not supported, since Redis cannot keep the payment history. Move its keys with `tollbridge store copy --from URL --to URL`, and write store.url or store.volume.enabled=true in its place." -}}
{{- else if and (hasKey $store "historyDays") (not $store.historyDays) -}}
{{- fail "store.historyDays cannot be 0, since the payment history keeps a retry from paying twice. Write store.historyDays=90, or another number of days." -}}
{{- else if and (eq $kind "volume") $store.url -}}
{{- fail "Set store.url or store.volume, not both." -}}
{{- else if and (include "tollbridge.severalReplicas" .) (ne $kind "url") -}}
{{- fail "Several pods cannot share SQLite. Set store.url to a Secret with a PostgreSQL URL, or set replicaCount=1 with no autoscaling." -}}
{{- else if and (eq $kind "temporary") (not (include "tollbridge.isTrial" .)) -}}
{{- fail "A real peer, or an n2svcd.xml of your own, needs a store that outlives the pod. Set store.volume.enabled=true, or set store.url to a Secret with a PostgreSQL URL." -}}
{{- else if and $file $store.url (not (regexMatch "STORE_URL|REPLAY_STORE" $file)) -}}
{{- fail "config.file does not use store.url. Give it a StoreApp whose url is ${STORE_URL}." -}}
{{- else if and (include "tollbridge.hasOwnConfig" .) (or $store.limits $store.timeZone (.Values.edr).streams) -}}
{{- fail "store.limits, store.timeZone and edr.streams have no effect with an n2svcd.xml of your own; put them into that file." -}}
{{- else if and (.Values.edr).streams (not .Values.edr.existingClaim) -}}
{{- fail "edr.streams needs edr.existingClaim: a volume that outlives the pods, and that all of them and the collector share." -}}
{{- end -}}
{{- end -}}

{{/* A rollout runs old pods beside new ones. If they do not share one store and its rules, a retry can be charged by both. */}}
{{- define "tollbridge.checkRunningPods" -}}
{{- if not .Values.stopped -}}
{{- $selector := include "tollbridge.selector" (list . "gateway") | fromYaml -}}
{{- $kind := include "tollbridge.storeKind" . -}}
{{- $stop := "Upgrade with `--set stopped=true` first, and wait until the pods are gone." -}}
{{- range (lookup "v1" "Pod" .Release.Namespace "").items -}}
{{- $labels := dig "metadata" "labels" dict . -}}
{{- $runningKind := dig "metadata" "annotations" "tollbridge/store" "" . -}}
{{- if not (deepEqual $selector (pick $labels "app.kubernetes.io/name" "app.kubernetes.io/instance" "app.kubernetes.io/component")) -}}
{{- else if not $runningKind -}}
{{- fail (printf "Pod %s is of a release before 0.4.0, which must not run beside this one. %s" .metadata.name $stop) -}}
{{- else if not (has $runningKind (list $kind "temporary")) -}}
{{- fail (printf "Pod %s runs on another store, whose records you must move with `tollbridge store copy`. %s" .metadata.name $stop) -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* The starter's n2svcd.xml reads the store's URL as REPLAY_STORE. */}}
{{- define "tollbridge.storeEnv" -}}
{{- $kind := include "tollbridge.storeKind" . }}
{{- if eq $kind "url" }}
{{- /* With no folder to write to, no pod can make a store or a console password of its own. */}}
- {name: STATE_DIRECTORY, value: /nonexistent}
{{- with .Values.store.url }}
{{ include "tollbridge.secretEnv" (list "STORE_URL" .) }}
{{- end }}
{{- else }}
- {name: STATE_DIRECTORY, value: /var/lib/tollbridge}
- {name: STORE_URL, value: "sqlite:/var/lib/tollbridge/tollbridge.db"}
{{- end }}
{{- if or (ne $kind "url") .Values.store.url }}
- {name: REPLAY_STORE, value: "$(STORE_URL)"}
{{- end }}
{{- with .Values.store.historyDays }}
- {name: HISTORY_DAYS, value: "{{ int . }}"}
{{- end }}
- name: TOLLBRIDGE_SEVERAL_REPLICAS
  valueFrom:
    configMapKeyRef: {name: {{ include "tollbridge.fullname" . }}-replicas, key: several, optional: true}
{{- end -}}

{{/* The StoreApp is there even with SQLite, so that a pod which cannot write to its store never gets ready. */}}
{{- define "tollbridge.storeApp" }}
    <application name="Store" module="StoreApp">
      <parameters>
        <parameter name="url" value="${STORE_URL}"/>
        {{- with .Values.store.historyDays }}
        <parameter name="history_days" value="{{ int . }}"/>
        {{- end }}
        {{- if .Values.store.acceptAsyncStandby }}
        <parameter name="accept_async_standby" value="yes"/>
        {{- end }}
        {{- with .Values.store.timeZone }}
        {{- include "tollbridge.parameters" (dict "time_zone" .) }}
        {{- end }}
      </parameters>
      {{- with .Values.store.limits }}
      <config>
        <limits>
          {{- range . }}
          <limit{{ range $name, $value := . }} {{ snakecase $name }}="{{ include "tollbridge.text" $value }}"{{ end }}/>
          {{- end }}
        </limits>
      </config>
      {{- end }}
    </application>
{{- end -}}

{{- define "tollbridge.edrApp" }}
{{- if (.Values.edr).existingClaim }}
    <application name="EDR" module="EdrApp">
      <parameters>
        <parameter name="default_edr_directory" value="${EDR_DIRECTORY}"/>
        {{- include "tollbridge.parameters" .Values.edr.parameters }}
      </parameters>
      <config>
        <streams>
          {{- range (default (list (dict "key" "payments")) .Values.edr.streams) }}
          <stream{{ include "tollbridge.attributes" . }}/>
          {{- end }}
        </streams>
      </config>
    </application>
{{- end }}
{{- end -}}
