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

  # A Prometheus that has no job of this name.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_ready{job="eigenburst"}', values: 1x9}
    alert_rule_test:
      - alertname: EigenburstDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: The service does not answer.}

  # Frames of 256 s come on time and then stop. The daemon restarts between two of them.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0+60x4 44+60x3 28+60x3 12+60x20}
      - {series: 'eigenburst_data_patience_seconds{job="eigenburst"}', values: 384x5 5x2 384x25}
      - {series: 'eigenburst_data_lag_seconds{job="eigenburst"}', values: 40x5 NaN NaN NaN 40x25}
      - {series: 'eigenburst_ready{job="eigenburst"}', values: 1x33}
    alert_rule_test:
      - {alertname: EigenburstNoData, eval_time: 4m}
      - {alertname: EigenburstNoData, eval_time: 8m}
      - {alertname: EigenburstNoData, eval_time: 12m}
      - {alertname: EigenburstLag, eval_time: 5m}
      - alertname: EigenburstNoData
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: No strain is coming in.}

  # The same at the bridge.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_bridge_data_age_seconds{job="eigenburst"}', values: 0+60x4 44+60x3 28+60x3 12+60x20}
      - {series: 'eigenburst_bridge_data_patience_seconds{job="eigenburst"}', values: 386x33}
    alert_rule_test:
      - {alertname: EigenburstNoData, eval_time: 4m}
      - {alertname: EigenburstNoData, eval_time: 12m}
      - alertname: EigenburstNoData
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: No strain is coming in.}

  # Long frames hide neither a daemon that does not search nor a lag of several frames.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0+60x4 44+60x3 28+60x3 12+60x20}
      - {series: 'eigenburst_data_patience_seconds{job="eigenburst"}', values: 384x33}
      - {series: 'eigenburst_data_lag_seconds{job="eigenburst"}', values: 900x33}
      - {series: 'eigenburst_ready{job="eigenburst"}', values: 0x33}
    alert_rule_test:
      - alertname: EigenburstNotSearching
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: Strain is coming in but little of it is searched.}
      - alertname: EigenburstLag
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The strain is old when it is searched.}

  # The sensitivity check fails for a moment, and later for good.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_sensitivity_ok{job="eigenburst"}', values: 1x3 0 1x4 0x20}
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0.1x30}
    alert_rule_test:
      - {alertname: EigenburstInsensitive, eval_time: 4m30s}
      - {alertname: EigenburstInsensitive, eval_time: 5m}
      - alertname: EigenburstInsensitive
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: A bounce at the stated range would be missed.}

  # A long frame ends on a glitch.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_sensitivity_ok{job="eigenburst"}', values: 0x4 1x20}
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0+60x4 44+60x3 28+60x3 12+60x20}
    alert_rule_test:
      - {alertname: EigenburstInsensitive, eval_time: 4m}

  # Glitches cost 2 s a minute and then 20 s, though every scrape misses them.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_sensitivity_ok{job="eigenburst"}', values: 1x40}
      - {series: 'eigenburst_data_age_seconds{job="eigenburst"}', values: 0.1x40}
      - {series: 'eigenburst_data_seconds_total{job="eigenburst",reason="insensitive"}', values: 0+2x19 58+20x20}
      - {series: 'eigenburst_data_seconds_total{job="eigenburst",reason="analysed"}', values: 0+58x19 1142+40x20}
    alert_rule_test:
      - {alertname: EigenburstInsensitive, eval_time: 19m}
      - alertname: EigenburstInsensitive
        eval_time: 27m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: A bounce at the stated range would be missed.}

  # The range wanders, dips for a minute and is lost for a while. It comes back halved.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_range_kiloparsecs{job="eigenburst"}', values: 40x20 48x9 5 36x8 NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN 20x20}
    alert_rule_test:
      - {alertname: EigenburstRangeChanged, eval_time: 29m}
      - {alertname: EigenburstRangeChanged, eval_time: 34m}
      - {alertname: EigenburstRangeChanged, eval_time: 49m}
      - alertname: EigenburstRangeChanged
        eval_time: 58m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The range is far from its recent level.}

  # A range that leaps is as suspect as one that falls.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_range_kiloparsecs{job="eigenburst"}', values: 40x29 4000000x20}
    alert_rule_test:
      - {alertname: EigenburstRangeChanged, eval_time: 29m}
      - alertname: EigenburstRangeChanged
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The range is far from its recent level.}

  # Only the second search's range is halved.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_search_range_kiloparsecs{job="eigenburst",search="bounce"}', values: 40x50}
      - {series: 'eigenburst_search_range_kiloparsecs{job="eigenburst",search="spectrogram"}', values: 8x29 4x20}
    alert_rule_test:
      - {alertname: EigenburstSpectrogramRangeChanged, eval_time: 29m}
      - alertname: EigenburstSpectrogramRangeChanged
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: eigenburst, search: spectrogram, severity: warning}
            exp_annotations: {summary: The range for neutrino-driven signals is far from its recent level.}

  # The disk fills.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_look_back_ok{job="eigenburst"}', values: 1x9 0x9}
      - {series: 'eigenburst_strain_saving_ok{job="eigenburst"}', values: 1x9 0x9}
    alert_rule_test:
      - {alertname: EigenburstLookBackFailing, eval_time: 9m}
      - {alertname: EigenburstStrainNotSaved, eval_time: 9m}
      - alertname: EigenburstLookBackFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: The latest strain is not being kept in full.}
      - alertname: EigenburstStrainNotSaved
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: critical}
            exp_annotations: {summary: The strain around an event or an alert is not being saved.}

  # The bridge leaves a subscriber behind.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_bridge_overruns_total{job="eigenburst"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: EigenburstStrainDropped, eval_time: 9m}
      - alertname: EigenburstStrainDropped
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: eigenburst, severity: warning}
            exp_annotations: {summary: A subscriber of the bridge hung and missed strain.}
      - {alertname: EigenburstStrainDropped, eval_time: 25m}

  # GCN falls silent after 5 minutes. Another service hears it, but cannot read its drop folder.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_alerts_heartbeat_age_seconds{instance="a"}', values: 1x5 61+60x9 1x5}
      - {series: 'eigenburst_alerts_ready{instance="a"}', values: 1x5 0x9 1x5}
      - {series: 'eigenburst_alerts_ready{instance="b"}', values: 1x5 0x15}
    alert_rule_test:
      - {alertname: EigenburstNoHeartbeat, eval_time: 5m}
      - alertname: EigenburstNoHeartbeat
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: GCN is not heard and a neutrino alert would wait.}
      - {alertname: EigenburstNoHeartbeat, eval_time: 18m}
      - {alertname: EigenburstAlertsNotReady, eval_time: 9m}
      - alertname: EigenburstAlertsNotReady
        eval_time: 14m
        exp_alerts:
          - exp_labels: {instance: b, severity: critical}
            exp_annotations: {summary: A source of neutrino alerts is not being read.}

  # One sky map fails, and the alert clears an hour later.
  - interval: 1m
    input_series:
      - {series: eigenburst_coincide_skymap_failures_total, values: 0x4 1x70}
    alert_rule_test:
      - {alertname: EigenburstSkyMapFailed, eval_time: 4m}
      - alertname: EigenburstSkyMapFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The sky map of an event was not written.}
      - {alertname: EigenburstSkyMapFailed, eval_time: 70m}

  # The last drill is eight days old, then eleven, and then a new one comes.
  - interval: 1m
    input_series:
      - {series: eigenburst_alerts_drill_age_seconds, values: 691200x4 950400x4 10x4}
    alert_rule_test:
      - {alertname: EigenburstNoDrill, eval_time: 4m}
      - alertname: EigenburstNoDrill
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: No drill has run through to its report for ten days.}
      - {alertname: EigenburstNoDrill, eval_time: 12m}

  # One drill cannot read a daemon, and the next can.
  - interval: 1m
    input_series:
      - {series: eigenburst_alerts_unread_daemons, values: 0x4 1x4 0x4}
    alert_rule_test:
      - {alertname: EigenburstDaemonUnread, eval_time: 4m}
      - alertname: EigenburstDaemonUnread
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The last neutrino alert or drill was answered without a daemon.}
      - {alertname: EigenburstDaemonUnread, eval_time: 12m}

  # A report fails until a retry succeeds. Later a step hangs, and an alert is rejected.
  - interval: 1m
    input_series:
      - {series: 'eigenburst_alerts_failing{step="report"}', values: 0x4 1x4 0x20}
      - {series: eigenburst_alerts_step_seconds, values: 0x14 60+60x14}
      - {series: 'eigenburst_alerts_notices_total{outcome="rejected"}', values: 0x19 1x9}
      - {series: 'eigenburst_alerts_notices_total{outcome="duplicate"}', values: 0+1x29}
    alert_rule_test:
      - {alertname: EigenburstReportFailed, eval_time: 4m}
      - alertname: EigenburstReportFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {step: report, severity: critical}
            exp_annotations: {summary: The work on a neutrino alert is failing or stuck.}
      - {alertname: EigenburstReportFailed, eval_time: 17m}
      - alertname: EigenburstReportFailed
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The work on a neutrino alert is failing or stuck.}
      - {alertname: EigenburstAlertRejected, eval_time: 19m}
      - alertname: EigenburstAlertRejected
        eval_time: 22m
        exp_alerts:
          - exp_labels: {outcome: rejected, severity: critical}
            exp_annotations: {summary: A neutrino alert could not be read.}
