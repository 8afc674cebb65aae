groups:
  - name: corro
    rules:
      - alert: CorroVenueDown
        expr: >-
          group by (venue) (up{job="corro"} or corro_expected or max_over_time(corro_ready[6h]))
          unless on (venue) corro_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No service of {{ $labels.venue }} is ready"
          runbook: docs/runbook.md#corrovenuedown
      # A stage's series vanish with its pods. `corro_expected` names the stages; without it, those lately seen count.
      - alert: CorroStageMissing
        expr: >-
          group by (venue, stage) (corro_expected or (max_over_time(corro_ready[6h]) unless on (venue) corro_expected))
          unless on (venue, stage) corro_ready
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No instance of {{ $labels.stage }} is running"
          runbook: docs/runbook.md#corrostagemissing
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
      # The chart records the corro_job_* and corro_volume_* series, from kube-state-metrics and the kubelet.
      - alert: CorroAuditFailed
        expr: max by (venue) (corro_job_failed{task="audit"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The last verification of the log has failed"
          runbook: docs/runbook.md#corroauditfailed
      - alert: CorroBackupStale
        expr: max by (venue) (time() - corro_job_due_seconds{task="backup"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No backup is known to have been made in time"
          runbook: docs/runbook.md#corrobackupstale
      - alert: CorroDiskFilling
        expr: >-
          min by (venue, instance, persistentvolumeclaim) (corro_disk_free_ratio or corro_volume_free_ratio) < 0.15
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.persistentvolumeclaim }}{{ $labels.instance }} is over 85% full"
          runbook: docs/runbook.md#corrodiskfilling
      - alert: CorroCertificateExpiring
        expr: min by (venue, use) (corro_certificate_expiry_seconds) - time() < 14 * 86400
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The certificate for {{ $labels.use }} expires within 14 days"
          runbook: docs/runbook.md#corrocertificateexpiring
