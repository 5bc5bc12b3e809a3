# For `promtool test rules`: each alert is quiet in health, and fires on its fault.
rule_files: [alerts.yml]
evaluation_interval: 30s
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="eigenburst"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: EigenburstDown, eval_time: 5m}
      - alertname: EigenburstDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: The service does not answer.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0.1x9 60+60x20}
    alert_rule_test:
      - {alertname: EigenburstNoData, eval_time: 9m}
      - alertname: EigenburstNoData
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: No strain is coming in.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_ready{job="eigenburst"}', values: 1x5 0 1x3 0x20}
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0.1x30}
    alert_rule_test:
      - {alertname: EigenburstNotSearching, eval_time: 9m}
      - alertname: EigenburstNotSearching
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: Strain is coming in but little of it is searched.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_data_lag_seconds{job="eigenburst"}', values: 5x4 40 5x3 40x20}
    alert_rule_test:
      - {alertname: EigenburstLag, eval_time: 9m}
      - alertname: EigenburstLag
        eval_time: 14m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The strain is old when it is searched.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_output_variance{job="eigenburst",filter="0"}', values: 1.05x30}
      - {series: 'eigenburst_output_variance{job="eigenburst",filter="1"}', values: 1 3 3 0.9x6 0.6x20}
    alert_rule_test:
      - {alertname: EigenburstVarianceOff, eval_time: 9m}
      - alertname: EigenburstVarianceOff
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The filters do not fit the noise.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_triggers_total{job="eigenburst"}', values: 0+6x11 166+100x10}
      - {series: 'eigenburst_requested_far_hertz{job="eigenburst"}', values: 0.1x30}
    alert_rule_test:
      - {alertname: EigenburstTriggerFlood, eval_time: 11m}
      - alertname: EigenburstTriggerFlood
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: There are far more triggers than were asked for.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_journal_ok{job="eigenburst"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: EigenburstJournalFailing, eval_time: 9m}
      - alertname: EigenburstJournalFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: The journal cannot be written or was damaged.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_config_ok{job="eigenburst"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: EigenburstReloadFailed, eval_time: 9m}
      - alertname: EigenburstReloadFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The settings on disk are bad and the next start would fail.}

  - interval: 1m
    input_series:
      - {series: 'eigenburst_coincide_source_up{job="eigenburst",source="a"}', values: 1x30}
      - {series: 'eigenburst_coincide_source_up{job="eigenburst",source="b"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: EigenburstNoCoincidence, eval_time: 15m}
      - alertname: EigenburstNoCoincidence
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: Fewer than two detectors are searching.}
