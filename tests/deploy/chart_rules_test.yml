# As rules_test.yml, on the rules that the chart renders with every option on.
rule_files: [corro-expected.yml, corro-rules.yml]
group_eval_order: [corro-expected, corro]
evaluation_interval: 1m
tests:
  # A stage that has never started
  - interval: 1m
    input_series:
      - {series: 'corro_ready{venue="corro", stage="gateway"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="risk"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="sequencer"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="matching.growth.0"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="matching.growth.1"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="off-book"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="market-data"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="supervision"}', values: 1x15}
      - {series: 'corro_ready{venue="corro", stage="history"}', values: 1x15}
    promql_expr_test:
      - expr: &CorroStageMissing 'sum without (alertname, alertstate) (ALERTS{alertname="CorroStageMissing", alertstate="firing"})'
        eval_time: 0m
      - expr: *CorroStageMissing
        eval_time: 2m
        exp_samples: [{labels: '{venue="corro", stage="matching.funds.0", severity="critical"}', value: 1}]
  # Every pod is gone, for longer than Prometheus looks back
  - interval: 1m
    input_series:
      - {series: 'corro_ready{venue="corro", stage="risk"}', values: 1x5 stale}
    promql_expr_test:
      - expr: &CorroVenueDown 'sum without (alertname, alertstate) (ALERTS{alertname="CorroVenueDown", alertstate="firing"})'
        eval_time: 5m
      - expr: *CorroVenueDown
        eval_time: 7h
        exp_samples: [{labels: '{venue="corro", severity="critical"}', value: 1}]
  # One run succeeds. The next takes ten minutes, and fails
  - interval: 1m
    input_series:
      - {series: 'kube_cronjob_status_last_schedule_time{namespace="venue", cronjob="corro-audit"}', values: 1x9 600x30}
      - {series: 'kube_cronjob_status_last_successful_time{namespace="venue", cronjob="corro-audit"}', values: 30x40}
      - {series: 'kube_cronjob_status_active{namespace="venue", cronjob="corro-audit"}', values: 0x9 1x9 0x20}
    promql_expr_test:
      - expr: &CorroAuditFailed 'sum without (alertname, alertstate) (ALERTS{alertname="CorroAuditFailed", alertstate="firing"})'
        eval_time: 19m
      - expr: *CorroAuditFailed
        eval_time: 27m
        exp_samples: [{labels: '{venue="corro", severity="critical"}', value: 1}]
  # The very first run fails
  - interval: 1m
    input_series:
      - {series: 'kube_cronjob_status_last_schedule_time{namespace="venue", cronjob="corro-audit"}', values: 1x30}
      - {series: 'kube_cronjob_status_active{namespace="venue", cronjob="corro-audit"}', values: 1x9 0x20}
    promql_expr_test:
      - expr: *CorroAuditFailed
        eval_time: 9m
      - expr: *CorroAuditFailed
        eval_time: 17m
        exp_samples: [{labels: '{venue="corro", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'kube_cronjob_created{namespace="venue", cronjob="corro-backup"}', values: 0x300}
      - {series: 'kube_cronjob_status_last_successful_time{namespace="venue", cronjob="corro-backup"}', values: _x60 3600x240}
    promql_expr_test:
      - expr: &CorroBackupStale 'sum without (alertname, alertstate) (ALERTS{alertname="CorroBackupStale", alertstate="firing"})'
        eval_time: 239m
      - expr: *CorroBackupStale
        eval_time: 250m
        exp_samples: [{labels: '{venue="corro", severity="critical"}', value: 1}]
  # No backup has ever been made
  - interval: 1m
    input_series:
      - {series: 'kube_cronjob_created{namespace="venue", cronjob="corro-backup"}', values: 0x300}
    promql_expr_test:
      - expr: *CorroBackupStale
        eval_time: 179m
      - expr: *CorroBackupStale
        eval_time: 190m
        exp_samples: [{labels: '{venue="corro", severity="critical"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'kubelet_volume_stats_available_bytes{namespace="venue", persistentvolumeclaim="data-kafka-nodes-0"}', values: 20x5 10x20}
      - {series: 'kubelet_volume_stats_capacity_bytes{namespace="venue", persistentvolumeclaim="data-kafka-nodes-0"}', values: 100x30}
      - {series: 'kubelet_volume_stats_available_bytes{namespace="other", persistentvolumeclaim="theirs"}', values: 1x30}
      - {series: 'kubelet_volume_stats_capacity_bytes{namespace="other", persistentvolumeclaim="theirs"}', values: 100x30}
    promql_expr_test:
      - expr: &CorroDiskFilling 'sum without (alertname, alertstate) (ALERTS{alertname="CorroDiskFilling", alertstate="firing"})'
        eval_time: 14m
      - expr: *CorroDiskFilling
        eval_time: 17m
        exp_samples: [{labels: '{venue="corro", persistentvolumeclaim="data-kafka-nodes-0", severity="warning"}', value: 1}]
