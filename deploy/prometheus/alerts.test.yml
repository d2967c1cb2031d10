# promtool test rules alerts.test.yml
rule_files:
  - alerts.yml

tests:
  - name: a loop that stops
    interval: 1m
    input_series:
      - series: corestream_heartbeat_age_seconds{job="corestream",unit="0"}
        values: 0x5 60+60x10
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamStalled", alertstate="firing"}
        eval_time: 6m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamStalled", alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - labels: '{job="corestream", severity="critical", unit="0"}'
            value: 1

  - name: a backlog that shrinks, and then grows
    interval: 1m
    input_series:
      - series: corestream_input_lag{job="corestream",unit="0",partition="0"}
        values: 900000-10000x20 700000+10000x30
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamLagging", alertstate="firing"}
        eval_time: 20m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamLagging", alertstate="firing"})
        eval_time: 45m
        exp_samples:
          - labels: '{job="corestream", severity="warning"}'
            value: 1

  - name: a rejected record
    interval: 1m
    input_series:
      - series: corestream_events_total{job="corestream",outcome="rejected"}
        values: 0x10 1x10
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamDeadLetters", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamDeadLetters", alertstate="firing"})
        eval_time: 13m
        exp_samples:
          - labels: '{job="corestream", severity="warning"}'
            value: 1

  - name: a few late events, and then many
    interval: 1m
    input_series:
      - series: corestream_source_records_total{job="corestream",source="logins"}
        values: 0+1000x50
      - series: corestream_source_late_events_total{job="corestream",source="logins"}
        values: 0+10x20 700+500x29
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamLateEvents", alertstate="firing"}
        eval_time: 20m
        exp_samples: []
      - expr: count by (job, severity, source) (ALERTS{alertname="CorestreamLateEvents", alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - labels: '{job="corestream", severity="warning", source="logins"}'
            value: 1

  - name: an ignore file that is rewritten, and then broken
    interval: 1m
    input_series:
      - series: corestream_ignore_file_bad{job="corestream"}
        values: 0 1 0x5 1x10
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamIgnoreFileBad", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: count by (job, severity) (ALERTS{alertname="CorestreamIgnoreFileBad", alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - labels: '{job="corestream", severity="warning"}'
            value: 1

  - name: an old snapshot only matters once the graph has changed
    interval: 1m
    input_series:
      - series: corestream_snapshot_age_seconds{job="corestream",unit="0"}
        values: 0+60x90
      - series: corestream_snapshot_pending_entries{job="corestream",unit="0"}
        values: 0x60 5x30
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamSnapshotStale", alertstate="firing"}
        eval_time: 59m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamSnapshotStale", alertstate="firing"})
        eval_time: 80m
        exp_samples:
          - labels: '{job="corestream", severity="warning", unit="0"}'
            value: 1

  - name: a quick takeover, and then none
    interval: 1m
    input_series:
      - series: corestream_role{job="corestream",app_id="fraud",unit="0",role="active",instance="a"}
        values: 1x4 0x16
      - series: corestream_role{job="corestream",app_id="fraud",unit="0",role="active",instance="b"}
        values: 0x5 1x5 0x9
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamNoActiveWorker", alertstate="firing"}
        eval_time: 8m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamNoActiveWorker", alertstate="firing"})
        eval_time: 16m
        exp_samples:
          - labels: '{job="corestream", severity="critical", unit="0"}'
            value: 1

  - name: every worker is down
    interval: 1m
    input_series:
      - series: corestream_role{job="pods",app_id="fraud",unit="0",role="active"}
        values: 1x5 stale
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamNoActiveWorker", alertstate="firing"}
        eval_time: 5m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamNoActiveWorker", alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - labels: '{job="pods", severity="critical", unit="0"}'
            value: 1
          - labels: '{severity="critical"}'
            value: 1

  - name: one of two applications in a job goes down
    interval: 1m
    input_series:
      - series: corestream_role{job="pods",app_id="fraud",unit="0",role="active",instance="a"}
        values: 1x5 stale
      - series: corestream_role{job="pods",app_id="spam",unit="0",role="active",instance="b"}
        values: 1x20
    promql_expr_test:
      - expr: count by (app_id) (ALERTS{alertname="CorestreamNoActiveWorker", alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - labels: '{app_id="fraud"}'
            value: 1

  - name: input that is not committed
    interval: 1m
    input_series:
      - series: corestream_uncommitted_seconds{job="corestream",unit="0"}
        values: 0x5 60+60x10
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamNotCommitting", alertstate="firing"}
        eval_time: 6m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamNotCommitting", alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - labels: '{job="corestream", severity="critical", unit="0"}'
            value: 1

  - name: a ring that forms
    interval: 1m
    input_series:
      - series: corestream_ring_changes_total{job="corestream",event="formed"}
        values: 0x10 1x10
    promql_expr_test:
      - expr: ALERTS{alertname="CorestreamNewRing", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: count by (job, severity, unit) (ALERTS{alertname="CorestreamNewRing", alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - labels: '{job="corestream", severity="info"}'
            value: 1
