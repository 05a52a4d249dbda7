# Prometheus rules for gateways that are scraped as the job "tollbridge".
# increase() misses an event that comes before a counter's first scrape. So those rules also take a counter that is new and above 0.
groups:
  - name: tollbridge
    rules:
      - alert: TollbridgeDown
        expr: absent(up{job="tollbridge"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No gateway can be scraped.
      - alert: TollbridgeNoLink
        expr: max by (job, instance, app) (tollbridge_diameter_peer_up{job="tollbridge"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no open link for {{ $labels.app }}."
      - alert: TollbridgeLinkDown
        expr: min by (job, app, peer) (tollbridge_diameter_peer_up{job="tollbridge"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A link to {{ $labels.peer }} is down."
      - alert: TollbridgeServerFaults
        expr: |-
          sum by (job, operation) (rate(tollbridge_soap_requests_total{job="tollbridge", outcome=~"server_fault|overload"}[5m]))
            / sum by (job, operation) (rate(tollbridge_soap_requests_total{job="tollbridge"}[5m]))
            > 0.05 # serverFaultRatio
          or sum by (job, operation) (rate(tollbridge_rest_requests_total{job="tollbridge", outcome=~"server_fault|overload"}[5m]))
            / sum by (job, operation) (rate(tollbridge_rest_requests_total{job="tollbridge"}[5m]))
            > 0.05 # serverFaultRatio
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.operation }} calls fail on our side."
      - alert: TollbridgeServerAtLimit
        expr: |-
          sum by (job, app, reason) (increase(tollbridge_overload_refusals_total{job="tollbridge"}[5m]) > 0
            or (tollbridge_overload_refusals_total{job="tollbridge"} > 0 unless tollbridge_overload_refusals_total{job="tollbridge"} offset 5m))
        labels: {severity: warning}
        annotations:
          summary: "Requests to {{ $labels.app }} are refused before they are sent: {{ $labels.reason }}."
      - alert: TollbridgeUnknownOutcomes
        expr: |-
          sum by (job, app) (increase(tollbridge_diameter_unknown_outcomes_total{job="tollbridge"}[15m]) > 0
            or (tollbridge_diameter_unknown_outcomes_total{job="tollbridge"} > 0 unless tollbridge_diameter_unknown_outcomes_total{job="tollbridge"} offset 15m))
        labels: {severity: warning}
        annotations:
          summary: "Requests to {{ $labels.app }} got no answer, and may have moved money."
      - alert: TollbridgeReplayKeyInDoubt
        expr: |-
          sum by (job) (increase(tollbridge_replay_unknown_total{job="tollbridge"}[15m]) > 0
            or (tollbridge_replay_unknown_total{job="tollbridge"} > 0 unless tollbridge_replay_unknown_total{job="tollbridge"} offset 15m))
        labels: {severity: warning}
        annotations:
          summary: Callers are being told that the outcome of their request is unknown.
      - alert: TollbridgeOutcomesOpen
        expr: max by (job, store) (tollbridge_outcomes_open{job="tollbridge"}) and on (job, store) tollbridge_outcomes_oldest_age_seconds{job="tollbridge"} > 900
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} calls have an unknown outcome, and the oldest has waited for over 15 minutes."
      - alert: TollbridgeStoreDown
        expr: min by (job, store) (tollbridge_store_up{job="tollbridge"}) == 0 or sum by (job, store) (rate(tollbridge_store_errors_total{job="tollbridge", action="write"}[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.store }} fails, so keyed calls get 503."
      - alert: TollbridgeStoreFillingUp
        expr: min by (job, instance, store) (predict_linear(tollbridge_store_free_bytes{job="tollbridge"}[6h], 4 * 86400)) <= 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The volume of {{ $labels.store }} on {{ $labels.instance }} will be full within four days. Payments then get 503."
      - alert: TollbridgeStoreMayForget
        expr: max by (job, store, risk) (tollbridge_store_risk{job="tollbridge", risk!~"rolled_back|replaced"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The store of {{ $labels.store }} may forget replay keys: {{ $labels.risk }}."
      - alert: TollbridgeStoreLostRecords
        expr: max by (job, store, risk) (tollbridge_store_risk{job="tollbridge", risk=~"rolled_back|replaced"}) == 1
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.store }} has lost records, so payments get 503 until its alarm is cleared: {{ $labels.risk }}."
      - alert: TollbridgeClaimsLost
        expr: |-
          sum by (job) (increase(tollbridge_replay_lost_claims_total{job="tollbridge"}[15m]) > 0
            or (tollbridge_replay_lost_claims_total{job="tollbridge"} > 0 unless tollbridge_replay_lost_claims_total{job="tollbridge"} offset 15m))
        labels: {severity: critical}
        annotations:
          summary: The store has forgotten replay keys, so a retry may be charged twice.
      - alert: TollbridgeRecordsStalled
        expr: max by (job, instance) (tollbridge_output_records_stalled{job="tollbridge"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write event records, and refuses calls."
      - alert: TollbridgeFilesStalled
        expr: max by (job, instance, app, source) (tollbridge_edr_stalled{job="tollbridge"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write the files of {{ $labels.app }}, so mediation gets none."
      - alert: TollbridgeRecordsLost
        expr: |-
          sum by (job, instance) (increase(tollbridge_lua_edr_errors_total{job="tollbridge"}[15m]) > 0
            or (tollbridge_lua_edr_errors_total{job="tollbridge"} > 0 unless tollbridge_lua_edr_errors_total{job="tollbridge"} offset 15m))
            or sum by (job, instance) (increase(tollbridge_output_dropped_lines_total{job="tollbridge", output="records"}[15m]) > 0
            or (tollbridge_output_dropped_lines_total{job="tollbridge", output="records"} > 0 unless tollbridge_output_dropped_lines_total{job="tollbridge", output="records"} offset 15m))
        labels: {severity: critical}
        annotations:
          summary: "Event records of {{ $labels.instance }} did not reach their file."
      - alert: TollbridgeCredentialsRefused
        expr: |-
          sum by (job) (rate(tollbridge_soap_requests_total{job="tollbridge", outcome="unauthenticated"}[5m]))
            > 1 # refusalsPerSecond
          or sum by (job) (rate(tollbridge_rest_requests_total{job="tollbridge", outcome="unauthenticated"}[5m]))
            > 1 # refusalsPerSecond
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Many calls come with wrong or missing credentials.
      - alert: TollbridgeUserLimited
        expr: |-
          sum by (job, user) (rate(tollbridge_soap_user_requests_total{job="tollbridge", outcome="limited"}[5m]))
            > 1 # refusalsPerSecond
          or sum by (job, user) (rate(tollbridge_rest_user_requests_total{job="tollbridge", outcome="limited"}[5m]))
            > 1 # refusalsPerSecond
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.user }} is over its limits, and gets 429."
      - alert: TollbridgeTimersFailing
        expr: |-
          sum by (job, script) (increase(tollbridge_timer_firings_total{job="tollbridge", outcome=~"error|unreadable"}[15m]) > 0
            or (tollbridge_timer_firings_total{job="tollbridge", outcome=~"error|unreadable"} > 0 unless tollbridge_timer_firings_total{job="tollbridge", outcome=~"error|unreadable"} offset 15m))
        labels: {severity: warning}
        annotations:
          summary: "The timer script {{ $labels.script }} fails."
      - alert: TollbridgeDeliveriesFailed
        expr: |-
          sum by (job, app) (increase(tollbridge_http_deliveries_total{job="tollbridge", outcome="failed"}[1h]) > 0
            or (tollbridge_http_deliveries_total{job="tollbridge", outcome="failed"} > 0 unless tollbridge_http_deliveries_total{job="tollbridge", outcome="failed"} offset 1h))
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.app }} has not taken a delivery, which is given up."
      - alert: TollbridgeSlow
        expr: |-
          histogram_quantile(0.99, sum by (job, operation, le) (rate(tollbridge_soap_request_duration_seconds_bucket{job="tollbridge"}[5m])))
            > 1 # latencySeconds
          or histogram_quantile(0.99, sum by (job, operation, le) (rate(tollbridge_rest_request_duration_seconds_bucket{job="tollbridge"}[5m])))
            > 1 # latencySeconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The slowest 1% of {{ $labels.operation }} calls take too long."
      - alert: TollbridgePoolSaturated
        expr: |-
          sum by (job, instance) (tollbridge_lua_states{job="tollbridge", state="busy"})
            / sum by (job, instance) (tollbridge_lua_max_concurrent{job="tollbridge"}) > 0.8
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is close to max_concurrent."
      - alert: TollbridgeReloadFailed
        expr: max by (job) (tollbridge_lua_load_errors{job="tollbridge"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A Lua file was refused. Calls that need it fail now, or will after a restart.
