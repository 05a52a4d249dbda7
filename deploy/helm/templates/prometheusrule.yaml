{{- if .Values.prometheusRule.enabled }}
{{- $ours := printf `namespace="%s", job="%s-pods"` .Release.Namespace (include "tollbridge.fullname" .) }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "tollbridge.metadata" (list . "" "gateway") | nindent 2 }}
  {{- with .Values.prometheusRule.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  groups:
    - name: tollbridge
      rules:
        - alert: TollbridgeDown
          expr: absent(up{ {{- $ours -}} } == 1)
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: No gateway pod can be scraped.
        - alert: TollbridgeNoLink
          expr: max by (namespace, pod, app) (tollbridge_diameter_peer_up{ {{- $ours -}} }) == 0
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: {{ `"{{ $labels.pod }} has no open link for {{ $labels.app }}."` }}
        - alert: TollbridgeLinkDown
          expr: min by (namespace, app, peer) (tollbridge_diameter_peer_up{ {{- $ours -}} }) == 0
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: {{ `"A link to {{ $labels.peer }} is down."` }}
        - alert: TollbridgeServerFaults
          expr: |-
            sum by (namespace, operation) (rate(tollbridge_soap_requests_total{ {{- $ours }}, outcome=~"server_fault|overload"}[5m]))
              / sum by (namespace, operation) (rate(tollbridge_soap_requests_total{ {{- $ours -}} }[5m]))
              > {{ .Values.prometheusRule.serverFaultRatio }}
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: {{ `"{{ $value | humanizePercentage }} of {{ $labels.operation }} calls fail on our side."` }}
        - alert: TollbridgeUnknownOutcomes
          expr: sum by (namespace, app) (increase(tollbridge_diameter_unknown_outcomes_total{ {{- $ours -}} }[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: {{ `"Requests to {{ $labels.app }} got no answer, and may have moved money."` }}
        - alert: TollbridgeReplayKeyInDoubt
          expr: sum by (namespace) (increase(tollbridge_replay_unknown_total{ {{- $ours -}} }[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: Callers are being told that the outcome of their request is unknown.
        - alert: TollbridgeOutcomesOpen
          expr: max by (namespace, store) (tollbridge_outcomes_open{ {{- $ours -}} }) and on (namespace, store) tollbridge_outcomes_oldest_age_seconds{ {{- $ours -}} } > 900
          labels: {severity: warning}
          annotations:
            summary: {{ `"{{ $value }} calls have an unknown outcome, and the oldest has waited for over 15 minutes."` }}
        - alert: TollbridgeStoreDown
          expr: min by (namespace, store) (tollbridge_store_up{ {{- $ours -}} }) == 0 or sum by (namespace, store) (rate(tollbridge_store_errors_total{ {{- $ours }}, action="write"}[2m])) > 0
          for: 3m
          labels: {severity: critical}
          annotations:
            summary: {{ `"The store of {{ $labels.store }} fails, so keyed calls get 503."` }}
        - alert: TollbridgeStoreMayForget
          expr: max by (namespace, store, risk) (tollbridge_store_risk{ {{- $ours }}, risk!~"rolled_back|replaced"}) == 1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: {{ `"The store of {{ $labels.store }} may forget replay keys: {{ $labels.risk }}."` }}
        - alert: TollbridgeStoreLostRecords
          expr: max by (namespace, store, risk) (tollbridge_store_risk{ {{- $ours }}, risk=~"rolled_back|replaced"}) == 1
          labels: {severity: critical}
          annotations:
            summary: {{ `"The store of {{ $labels.store }} has lost records, so a retry may be charged twice: {{ $labels.risk }}."` }}
        - alert: TollbridgeClaimsLost
          expr: sum by (namespace) (increase(tollbridge_replay_lost_claims_total{ {{- $ours -}} }[15m])) > 0
          labels: {severity: critical}
          annotations:
            summary: The store has forgotten replay keys, so a retry may be charged twice.
        - alert: TollbridgeRecordsStalled
          expr: max by (namespace, pod) (tollbridge_output_records_stalled{ {{- $ours -}} }) == 1
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: {{ `"{{ $labels.pod }} cannot write event records, and refuses calls."` }}
        - alert: TollbridgeRecordsLost
          expr: |-
            sum by (namespace, pod) (increase(tollbridge_lua_edr_errors_total{ {{- $ours -}} }[15m])) > 0
              or sum by (namespace, pod) (increase(tollbridge_output_dropped_lines_total{ {{- $ours }}, output="records"}[15m])) > 0
          labels: {severity: critical}
          annotations:
            summary: {{ `"Event records of {{ $labels.pod }} did not reach their file."` }}
        - alert: TollbridgeCredentialsRefused
          expr: sum by (namespace) (rate(tollbridge_soap_requests_total{ {{- $ours }}, outcome="unauthenticated"}[5m])) > {{ dig "refusalsPerSecond" 1 .Values.prometheusRule }}
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Many calls come with wrong or missing credentials.
        - alert: TollbridgeUserLimited
          expr: sum by (namespace, user) (rate(tollbridge_soap_user_requests_total{ {{- $ours }}, outcome="limited"}[5m])) > {{ dig "refusalsPerSecond" 1 .Values.prometheusRule }}
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: {{ `"{{ $labels.user }} is over its limits, and gets 429."` }}
        - alert: TollbridgeTimersFailing
          expr: sum by (namespace, script) (increase(tollbridge_timer_firings_total{ {{- $ours }}, outcome=~"error|unreadable"}[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: {{ `"The timer script {{ $labels.script }} fails."` }}
        - alert: TollbridgeSlow
          expr: |-
            histogram_quantile(0.99, sum by (namespace, operation, le) (rate(tollbridge_soap_request_duration_seconds_bucket{ {{- $ours -}} }[5m])))
              > {{ .Values.prometheusRule.latencySeconds }}
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: {{ `"The slowest 1% of {{ $labels.operation }} calls take too long."` }}
        - alert: TollbridgePoolSaturated
          expr: |-
            sum by (namespace, pod) (tollbridge_lua_states{ {{- $ours }}, state="busy"})
              / sum by (namespace, pod) (tollbridge_lua_max_concurrent{ {{- $ours -}} }) > 0.8
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: {{ `"{{ $labels.pod }} is close to max_concurrent."` }}
        - alert: TollbridgeReloadFailed
          expr: max by (namespace) (tollbridge_lua_load_errors{ {{- $ours -}} }) > 0
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: A Lua file was refused, and a restart would lose its last good version.
{{- end }}
