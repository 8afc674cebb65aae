# Each alert is silent at its first time, in a case that looks like trouble, and fires at its second.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="corro", instance="risk"}', values: 1x5 0x10}
    promql_expr_test:
      - expr: &CorroServiceDown 'sum without (alertname, alertstate) (ALERTS{alertname="CorroServiceDown", alertstate="firing"})'
        eval_time: 7m
      - expr: *CorroServiceDown
        eval_time: 9m
        exp_samples: [{labels: '{instance="risk", job="corro", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_ready{stage="risk", instance="a"}', values: 0x15}
      - {series: 'corro_ready{stage="risk", instance="b"}', values: 1x5 0x10}
    promql_expr_test:
      - expr: &CorroStageUnready 'sum without (alertname, alertstate) (ALERTS{alertname="CorroStageUnready", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroStageUnready
        eval_time: 8m
        exp_samples: [{labels: '{stage="risk", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_stuck{stage="off-book"}', values: 0x5 1x10}
    promql_expr_test:
      - expr: &CorroStageStuck 'sum without (alertname, alertstate) (ALERTS{alertname="CorroStageStuck", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroStageStuck
        eval_time: 6m
        exp_samples: [{labels: '{stage="off-book", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_leader{instance="a"}', values: 0x15}
      - {series: 'corro_leader{instance="b"}', values: 1x5 0x10}
    promql_expr_test:
      - expr: &CorroNoSequencer 'sum without (alertname, alertstate) (ALERTS{alertname="CorroNoSequencer", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroNoSequencer
        eval_time: 8m
        exp_samples: [{labels: '{severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_ready{stage="risk"}', values: 1x15}
      - {series: 'corro_leader', values: 1x5 stale}
    promql_expr_test:
      - expr: *CorroNoSequencer
        eval_time: 5m
      - expr: *CorroNoSequencer
        eval_time: 8m
        exp_samples: [{labels: '{severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_lag_seconds{stage="risk", instance="a"}', values: 60x15}
      - {series: 'corro_lag_seconds{stage="risk", instance="b"}', values: 0x5 9x10}
    promql_expr_test:
      - expr: &CorroStageBehind 'sum without (alertname, alertstate) (ALERTS{alertname="CorroStageBehind", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroStageBehind
        eval_time: 8m
        exp_samples: [{labels: '{stage="risk", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_turned_away_total{reason="invalid"}', values: 0+9x15}
      - {series: 'corro_turned_away_total{reason="busy"}', values: 0x5 9+9x10}
    promql_expr_test:
      - expr: &CorroTurningOrdersAway 'sum without (alertname, alertstate) (ALERTS{alertname="CorroTurningOrdersAway", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroTurningOrdersAway
        eval_time: 9m
        exp_samples: [{labels: '{severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_answer_seconds_bucket{le="0.1"}', values: 0+100x10 1000x20}
      - {series: 'corro_answer_seconds_bucket{le="2.5"}', values: 0+100x30}
      - {series: 'corro_answer_seconds_bucket{le="+Inf"}', values: 0+100x30}
    promql_expr_test:
      - expr: &CorroSlowAnswers 'sum without (alertname, alertstate) (ALERTS{alertname="CorroSlowAnswers", alertstate="firing"})'
        eval_time: 10m
      - expr: *CorroSlowAnswers
        eval_time: 20m
        exp_samples: [{labels: '{severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_snapshot_age_seconds{stage="risk"}', values: 6600+60x30}
    promql_expr_test:
      - expr: &CorroSnapshotOld 'sum without (alertname, alertstate) (ALERTS{alertname="CorroSnapshotOld", alertstate="firing"})'
        eval_time: 14m
      - expr: *CorroSnapshotOld
        eval_time: 17m
        exp_samples: [{labels: '{stage="risk", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_instruments{phase="halted"}', values: 1x5 9x10}
      - {series: 'corro_instruments{phase="continuous"}', values: 8x5 0x10}
    promql_expr_test:
      - expr: &CorroMarketHalted 'sum without (alertname, alertstate) (ALERTS{alertname="CorroMarketHalted", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroMarketHalted
        eval_time: 8m
        exp_samples: [{labels: '{severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_instruments{segment="growth", phase="held_auction"}', values: 1x3 0 1x10}
    promql_expr_test:
      - expr: &CorroAuctionHeld 'sum without (alertname, alertstate) (ALERTS{alertname="CorroAuctionHeld", alertstate="firing"})'
        eval_time: 8m
      - expr: *CorroAuctionHeld
        eval_time: 11m
        exp_samples: [{labels: '{segment="growth", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_open_cases{case="alert", kind="far_block"}', values: 1x20}
      - {series: 'corro_open_cases{case="finding", kind="no_lot"}', values: 1x20}
    promql_expr_test:
      - expr: &CorroAlertOpen 'sum without (alertname, alertstate) (ALERTS{alertname="CorroAlertOpen", alertstate="firing"})'
        eval_time: 14m
      - expr: *CorroAlertOpen
        eval_time: 16m
        exp_samples: [{labels: '{kind="far_block", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_open_cases{case="regulator_notice", kind="halt"}', values: 1x40}
    promql_expr_test:
      - expr: &CorroRegulatorNoticeWaiting 'sum without (alertname, alertstate) (ALERTS{alertname="CorroRegulatorNoticeWaiting", alertstate="firing"})'
        eval_time: 29m
      - expr: *CorroRegulatorNoticeWaiting
        eval_time: 31m
        exp_samples: [{labels: '{kind="halt", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'up{job="corro", venue="v", instance="a"}', values: 0x15}
      - {series: 'up{job="corro", venue="v", instance="b"}', values: 1x5 0x10}
      - {series: 'corro_ready{venue="v", stage="risk"}', values: 1x5 stale}
    promql_expr_test:
      - expr: &CorroVenueDown 'sum without (alertname, alertstate) (ALERTS{alertname="CorroVenueDown", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroVenueDown
        eval_time: 8m
        exp_samples: [{labels: '{venue="v", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_ready{venue="v", stage="risk", instance="a"}', values: 1x2 stale}
      - {series: 'corro_ready{venue="v", stage="risk", instance="b"}', values: 1x5 stale}
    promql_expr_test:
      - expr: &CorroStageMissing 'sum without (alertname, alertstate) (ALERTS{alertname="CorroStageMissing", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroStageMissing
        eval_time: 8m
        exp_samples: [{labels: '{venue="v", stage="risk", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_disk_free_ratio{venue="v", instance="a"}', values: 0.2x5 0.1x20}
    promql_expr_test:
      - expr: &CorroDiskFilling 'sum without (alertname, alertstate) (ALERTS{alertname="CorroDiskFilling", alertstate="firing"})'
        eval_time: 14m
      - expr: *CorroDiskFilling
        eval_time: 17m
        exp_samples: [{labels: '{venue="v", instance="a", severity="warning"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'corro_certificate_expiry_seconds{venue="v", use="gateway"}', values: 1210200x30}
    promql_expr_test:
      - expr: &CorroCertificateExpiring 'sum without (alertname, alertstate) (ALERTS{alertname="CorroCertificateExpiring", alertstate="firing"})'
        eval_time: 19m
      - expr: *CorroCertificateExpiring
        eval_time: 22m
        exp_samples: [{labels: '{venue="v", use="gateway", severity="warning"}', value: 1}]
