# An application is its `app_id`, within one job and, on Kubernetes, one namespace.
groups:
  - name: corestream
    rules:
      - alert: CorestreamStalled
        expr: corestream_heartbeat_age_seconds > 120
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A unit's loop has made no progress for over two minutes.
          runbook: docs/operations.md#corestreamstalled

      - alert: CorestreamNotCommitting
        expr: corestream_uncommitted_seconds > 120
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A unit has had input for over two minutes, and has committed none of it.
          runbook: docs/operations.md#corestreamnotcommitting

      - alert: CorestreamLagging
        expr: >-
          sum by (job, namespace, app_id) (corestream_input_lag) > 100000
          and sum by (job, namespace, app_id) (corestream_input_lag)
          >= sum by (job, namespace, app_id) (corestream_input_lag offset 5m)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The input backlog is large and is not shrinking.
          runbook: docs/operations.md#corestreamlagging

      - alert: CorestreamDeadLetters
        expr: sum by (job, namespace, app_id) (increase(corestream_events_total{outcome="rejected"}[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Records are going to the dead-letter topic.
          runbook: docs/operations.md#corestreamdeadletters

      - alert: CorestreamLateEvents
        expr: >-
          sum by (job, namespace, app_id, source) (rate(corestream_source_late_events_total[10m]))
          > 0.1 * sum by (job, namespace, app_id, source) (rate(corestream_source_records_total[10m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Over a tenth of a source's input is older than its window, and is dropped.
          runbook: docs/operations.md#corestreamlateevents

      - alert: CorestreamIgnoreFileBad
        expr: corestream_ignore_file_bad == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: The ignore file cannot be used, so an older list is.
          runbook: docs/operations.md#corestreamignorefilebad

      - alert: CorestreamSnapshotStale
        expr: corestream_snapshot_age_seconds > 1800 and corestream_snapshot_pending_entries > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The graph has changed, but no snapshot was written for a long time.
          runbook: docs/operations.md#corestreamsnapshotstale

      - alert: CorestreamNoActiveWorker
        expr: >-
          sum by (job, namespace, app_id, unit) (max_over_time(corestream_role{role="active", app_id!=""}[1d]))
          unless on (job, namespace, app_id, unit) corestream_role{role="active"} == 1
          or absent(corestream_role)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker is publishing.
          runbook: docs/operations.md#corestreamnoactiveworker

      # An example. The ring topic says which ring, and who is in it.
      - alert: CorestreamNewRing
        expr: sum by (job, namespace, app_id) (increase(corestream_ring_changes_total{event="formed"}[5m])) > 0
        labels:
          severity: info
        annotations:
          summary: A ring has formed.
          runbook: docs/operations.md#corestreamnewring
