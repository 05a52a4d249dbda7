# For promtool test rules. A case without exp_alerts expects none.
rule_files: [rules.yaml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{namespace="telco", job="gw-tollbridge-pods", pod="a"}'
        values: 1x5 0x10
      - series: 'up{namespace="telco", job="gw-tollbridge-pods", pod="b"}'
        values: 1x2 0x13
    alert_rule_test:
      - eval_time: 5m
        alertname: TollbridgeDown
      - eval_time: 9m
        alertname: TollbridgeDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No gateway can be scraped."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_diameter_peer_up{namespace="telco", job="gw-tollbridge-pods", pod="a", app="OCS", peer="one"}'
        values: 1 0x20
      - series: 'tollbridge_diameter_peer_up{namespace="telco", job="gw-tollbridge-pods", pod="a", app="OCS", peer="two"}'
        values: 1x9 0x10
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeLinkDown
      - eval_time: 8m
        alertname: TollbridgeNoLink
      - eval_time: 8m
        alertname: TollbridgeLinkDown
        exp_alerts:
          - exp_labels: {namespace: telco, app: OCS, peer: one, severity: warning}
            exp_annotations: {summary: "A link to one is down."}
      - eval_time: 12m
        alertname: TollbridgeNoLink
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, app: OCS, severity: critical}
            exp_annotations: {summary: "a has no open link for OCS."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", operation="Charge", outcome="ok"}'
        values: 0+90x20
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", operation="Charge", outcome="server_fault"}'
        values: 0+10x20
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", operation="Refund", outcome="client_fault"}'
        values: 0+99x20
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", operation="Refund", outcome="overload"}'
        values: 0+1x20
    alert_rule_test:
      - eval_time: 3m
        alertname: TollbridgeServerFaults
      - eval_time: 10m
        alertname: TollbridgeServerFaults
        exp_alerts:
          - exp_labels: {namespace: telco, operation: Charge, severity: critical}
            exp_annotations: {summary: "10% of Charge calls fail on our side."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_diameter_unknown_outcomes_total{namespace="telco", job="gw-tollbridge-pods", app="OCS"}'
        values: 0x4 1x30
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeUnknownOutcomes
      - eval_time: 6m
        alertname: TollbridgeUnknownOutcomes
        exp_alerts:
          - exp_labels: {namespace: telco, app: OCS, severity: warning}
            exp_annotations: {summary: "Requests to OCS got no answer, and may have moved money."}
      - eval_time: 25m
        alertname: TollbridgeUnknownOutcomes

  - interval: 1m
    input_series:
      - series: 'tollbridge_soap_request_duration_seconds_bucket{namespace="telco", job="gw-tollbridge-pods", operation="Charge", le="1"}'
        values: 0+90x20
      - series: 'tollbridge_soap_request_duration_seconds_bucket{namespace="telco", job="gw-tollbridge-pods", operation="Charge", le="2.5"}'
        values: 0+100x20
      - series: 'tollbridge_soap_request_duration_seconds_bucket{namespace="telco", job="gw-tollbridge-pods", operation="Charge", le="+Inf"}'
        values: 0+100x20
      - series: 'tollbridge_soap_request_duration_seconds_bucket{namespace="telco", job="gw-tollbridge-pods", operation="Refund", le="1"}'
        values: 0+100x20
      - series: 'tollbridge_soap_request_duration_seconds_bucket{namespace="telco", job="gw-tollbridge-pods", operation="Refund", le="+Inf"}'
        values: 0+100x20
    alert_rule_test:
      - eval_time: 5m
        alertname: TollbridgeSlow
      - eval_time: 15m
        alertname: TollbridgeSlow
        exp_alerts:
          - exp_labels: {namespace: telco, operation: Charge, severity: warning}
            exp_annotations: {summary: "The slowest 1% of Charge calls take too long."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_lua_states{namespace="telco", job="gw-tollbridge-pods", pod="a", state="busy"}'
        values: 10x4 90x5
      - series: 'tollbridge_lua_states{namespace="telco", job="gw-tollbridge-pods", pod="a", state="idle"}'
        values: 90x4 10x5
      - series: 'tollbridge_lua_max_concurrent{namespace="telco", job="gw-tollbridge-pods", pod="a"}'
        values: 100x10
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgePoolSaturated
      - eval_time: 8m
        alertname: TollbridgePoolSaturated
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, severity: warning}
            exp_annotations: {summary: "a is close to max_concurrent."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_lua_load_errors{namespace="telco", job="gw-tollbridge-pods", pod="a"}'
        values: 0 1x4 0x4
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeReloadFailed
        exp_alerts:
          - exp_labels: {namespace: telco, severity: warning}
            exp_annotations: {summary: "A Lua file was refused. Calls that need it fail now, or will after a restart."}
      - eval_time: 8m
        alertname: TollbridgeReloadFailed

  - interval: 1m
    input_series:
      - series: 'tollbridge_replay_unknown_total{namespace="telco", job="gw-tollbridge-pods"}'
        values: 0x4 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeReplayKeyInDoubt
      - eval_time: 6m
        alertname: TollbridgeReplayKeyInDoubt
        exp_alerts:
          - exp_labels: {namespace: telco, severity: warning}
            exp_annotations: {summary: "Callers are being told that the outcome of their request is unknown."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_outcomes_open{namespace="telco", job="gw-tollbridge-pods", store="Store"}'
        values: 3x20
      - series: 'tollbridge_outcomes_oldest_age_seconds{namespace="telco", job="gw-tollbridge-pods", store="Store"}'
        values: 0+60x20
    alert_rule_test:
      - eval_time: 14m
        alertname: TollbridgeOutcomesOpen
      - eval_time: 17m
        alertname: TollbridgeOutcomesOpen
        exp_alerts:
          - exp_labels: {namespace: telco, store: Store, severity: warning}
            exp_annotations: {summary: "3 calls have an unknown outcome, and the oldest has waited for over 15 minutes."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_store_up{namespace="telco", job="gw-tollbridge-pods", store="Store"}'
        values: 1x3 0x9
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeStoreDown
      - eval_time: 7m
        alertname: TollbridgeStoreDown
        exp_alerts:
          - exp_labels: {namespace: telco, store: Store, severity: critical}
            exp_annotations: {summary: "The store of Store fails, so keyed calls get 503."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_store_risk{namespace="telco", job="gw-tollbridge-pods", store="Store", risk="unacknowledged"}'
        values: 0x3 1x9
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeStoreMayForget
      - eval_time: 10m
        alertname: TollbridgeStoreMayForget
        exp_alerts:
          - exp_labels: {namespace: telco, store: Store, risk: unacknowledged, severity: warning}
            exp_annotations: {summary: "The store of Store may forget replay keys: unacknowledged."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_store_risk{namespace="telco", job="gw-tollbridge-pods", store="Store", risk="rolled_back"}'
        values: 0x3 1x9
    alert_rule_test:
      - eval_time: 2m
        alertname: TollbridgeStoreLostRecords
      - eval_time: 5m
        alertname: TollbridgeStoreLostRecords
        exp_alerts:
          - exp_labels: {namespace: telco, store: Store, risk: rolled_back, severity: critical}
            exp_annotations: {summary: "The store of Store has lost records, so payments get 503 until its alarm is cleared: rolled_back."}
      - eval_time: 10m
        alertname: TollbridgeStoreMayForget

  # Each volume has 20 GB free. That of a lasts three days, that of b lasts forty, and that of c lends 1 GB to a backup for half an hour.
  - interval: 5m
    input_series:
      - series: 'tollbridge_store_free_bytes{namespace="telco", job="gw-tollbridge-pods", pod="a", store="Store"}'
        values: 20000000000-23000000x120
      - series: 'tollbridge_store_free_bytes{namespace="telco", job="gw-tollbridge-pods", pod="b", store="Store"}'
        values: 20000000000-1700000x120
      - series: 'tollbridge_store_free_bytes{namespace="telco", job="gw-tollbridge-pods", pod="c", store="Store"}'
        values: 20000000000x84 19000000000x5 20000000000x30
    alert_rule_test:
      - eval_time: 30m
        alertname: TollbridgeStoreFillingUp
      - eval_time: 8h30m
        alertname: TollbridgeStoreFillingUp
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, store: Store, severity: warning}
            exp_annotations: {summary: "The volume of Store on a will be full within four days. Payments then get 503."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_replay_lost_claims_total{namespace="telco", job="gw-tollbridge-pods"}'
        values: 0x4 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeClaimsLost
      - eval_time: 6m
        alertname: TollbridgeClaimsLost
        exp_alerts:
          - exp_labels: {namespace: telco, severity: critical}
            exp_annotations: {summary: "The store has forgotten replay keys, so a retry may be charged twice."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_output_records_stalled{namespace="telco", job="gw-tollbridge-pods", pod="a"}'
        values: 0x3 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeRecordsStalled
      - eval_time: 6m
        alertname: TollbridgeRecordsStalled
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, severity: critical}
            exp_annotations: {summary: "a cannot write event records, and refuses calls."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_edr_stalled{namespace="telco", job="gw-tollbridge-pods", pod="a", app="EDR", source="store"}'
        values: 0x3 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeFilesStalled
      - eval_time: 6m
        alertname: TollbridgeFilesStalled
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, app: EDR, source: store, severity: critical}
            exp_annotations: {summary: "a cannot write the files of EDR, so mediation gets none."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_lua_edr_errors_total{namespace="telco", job="gw-tollbridge-pods", pod="a"}'
        values: 0x4 1x5
      - series: 'tollbridge_output_dropped_lines_total{namespace="telco", job="gw-tollbridge-pods", pod="b", output="records"}'
        values: 0x4 1x5
      - series: 'tollbridge_output_dropped_lines_total{namespace="telco", job="gw-tollbridge-pods", pod="c", output="log"}'
        values: 0+5x9
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeRecordsLost
      - eval_time: 6m
        alertname: TollbridgeRecordsLost
        exp_alerts:
          - exp_labels: {namespace: telco, pod: a, severity: critical}
            exp_annotations: {summary: "Event records of a did not reach their file."}
          - exp_labels: {namespace: telco, pod: b, severity: critical}
            exp_annotations: {summary: "Event records of b did not reach their file."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", outcome="unauthenticated"}'
        values: 0+30x20 630+120x20
      - series: 'tollbridge_soap_requests_total{namespace="telco", job="gw-tollbridge-pods", outcome="ok"}'
        values: 0+600x40
    alert_rule_test:
      - eval_time: 20m
        alertname: TollbridgeCredentialsRefused
      - eval_time: 38m
        alertname: TollbridgeCredentialsRefused
        exp_alerts:
          - exp_labels: {namespace: telco, severity: warning}
            exp_annotations: {summary: "Many calls come with wrong or missing credentials."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_soap_user_requests_total{namespace="telco", job="gw-tollbridge-pods", user="shop", outcome="limited"}'
        values: 0+120x20
      - series: 'tollbridge_soap_user_requests_total{namespace="telco", job="gw-tollbridge-pods", user="portal", outcome="limited"}'
        values: 0+6x20
    alert_rule_test:
      - eval_time: 8m
        alertname: TollbridgeUserLimited
      - eval_time: 18m
        alertname: TollbridgeUserLimited
        exp_alerts:
          - exp_labels: {namespace: telco, user: shop, severity: warning}
            exp_annotations: {summary: "shop is over its limits, and gets 429."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_timer_firings_total{namespace="telco", job="gw-tollbridge-pods", script="Renew", outcome="error"}'
        values: 0x4 1x5
      - series: 'tollbridge_timer_firings_total{namespace="telco", job="gw-tollbridge-pods", script="Tick", outcome="postponed"}'
        values: 0+1x9
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeTimersFailing
      - eval_time: 6m
        alertname: TollbridgeTimersFailing
        exp_alerts:
          - exp_labels: {namespace: telco, script: Renew, severity: warning}
            exp_annotations: {summary: "The timer script Renew fails."}
  - interval: 1m
    input_series:
      - series: 'tollbridge_http_deliveries_total{namespace="telco", job="gw-tollbridge-pods", app="Shop", outcome="failed"}'
        values: 0x4 1x5
      - series: 'tollbridge_http_deliveries_total{namespace="telco", job="gw-tollbridge-pods", app="Crm", outcome="retried"}'
        values: 0+1x9
    alert_rule_test:
      - eval_time: 4m
        alertname: TollbridgeDeliveriesFailed
      - eval_time: 6m
        alertname: TollbridgeDeliveriesFailed
        exp_alerts:
          - exp_labels: {namespace: telco, app: Shop, severity: warning}
            exp_annotations: {summary: "Shop has not taken a delivery, which is given up."}

  - interval: 1m
    input_series:
      - series: 'tollbridge_overload_refusals_total{namespace="telco", job="gw-tollbridge-pods", pod="a", app="OCS", reason="overloaded"}'
        values: 0x5 1x15
    alert_rule_test:
      - eval_time: 5m
        alertname: TollbridgeServerAtLimit
      - eval_time: 7m
        alertname: TollbridgeServerAtLimit
        exp_alerts:
          - exp_labels: {namespace: telco, app: OCS, reason: overloaded, severity: warning}
            exp_annotations: {summary: "Requests to OCS are refused before they are sent: overloaded."}
      - eval_time: 15m
        alertname: TollbridgeServerAtLimit

  # The first failure came before the first scrape.
  - interval: 1m
    input_series:
      - series: 'tollbridge_timer_firings_total{namespace="telco", job="gw-tollbridge-pods", pod="a", script="early", outcome="error"}'
        values: _ _ 1x30
    alert_rule_test:
      - eval_time: 20m
        alertname: TollbridgeTimersFailing
      - eval_time: 3m
        alertname: TollbridgeTimersFailing
        exp_alerts:
          - exp_labels: {namespace: telco, script: early, severity: warning}
            exp_annotations: {summary: "The timer script early fails."}
