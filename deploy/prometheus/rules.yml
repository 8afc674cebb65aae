groups:
  - name: corro
    rules:
      - alert: CorroServiceDown
        expr: up{job="corro"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          runbook: docs/runbook.md#corroservicedown
      - alert: CorroStageUnready
        expr: max by (venue, stage) (corro_ready) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No instance of {{ $labels.stage }} is ready"
          runbook: docs/runbook.md#corrostageunready
      - alert: CorroStageStuck
        expr: max by (venue, stage) (corro_stuck) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stage }} has stopped at a record"
          runbook: docs/runbook.md#corrostagestuck
      - alert: CorroNoSequencer
        expr: >-
          sum by (venue) (corro_leader) == 0
          or group by (venue) (corro_ready) unless group by (venue) (corro_leader)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No sequencer leads"
          runbook: docs/runbook.md#corronosequencer
      - alert: CorroStageBehind
        expr: min by (venue, stage) (corro_lag_seconds) > 3
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} is {{ $value }} s behind"
          runbook: docs/runbook.md#corrostagebehind
      - alert: CorroTurningOrdersAway
        expr: sum by (venue) (rate(corro_turned_away_total{reason=~"busy|timeout"}[2m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Orders are refused as busy, or get no answer"
          runbook: docs/runbook.md#corroturningordersaway
      - alert: CorroSlowAnswers
        expr: histogram_quantile(0.99, sum by (venue, le) (rate(corro_answer_seconds_bucket[5m]))) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One answer in a hundred takes over half a second"
          runbook: docs/runbook.md#corroslowanswers
      - alert: CorroSnapshotOld
        expr: min by (venue, stage) (corro_snapshot_age_seconds) > 7200
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} has taken no snapshot for two hours"
          runbook: docs/runbook.md#corrosnapshotold
      - alert: CorroMarketHalted
        expr: >-
          2 * max by (venue) (sum by (venue, instance) (corro_instruments{phase="halted"}))
          > max by (venue) (sum by (venue, instance) (corro_instruments))
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Most instruments are halted"
          runbook: docs/runbook.md#corromarkethalted
      - alert: CorroAuctionHeld
        expr: max by (venue, segment) (corro_instruments{phase="held_auction"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "An auction in {{ $labels.segment }} waits for supervision"
          runbook: docs/runbook.md#corroauctionheld
      - alert: CorroAlertOpen
        expr: max by (venue, kind) (corro_open_cases{case="alert"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "An alert of {{ $labels.kind }} is open"
          runbook: docs/runbook.md#corroalertopen
      - alert: CorroRegulatorNoticeWaiting
        expr: max by (venue, kind) (corro_open_cases{case="regulator_notice"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "A notice of {{ $labels.kind }} has not been sent"
          runbook: docs/runbook.md#corroregulatornoticewaiting
