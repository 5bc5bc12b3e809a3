# docs/operations.md says what to do about each.
groups:
  - name: eigenburst
    rules:
      - alert: EigenburstDown
        expr: up{job="eigenburst"} == 0 or absent(up{job="eigenburst"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The service does not answer.}

      # Long frames come minutes apart. A service learns its patience from them, and after a restart
      # it has yet to, so these rules take the longest of late.
      - alert: EigenburstNoData
        expr: |
          (eigenburst_data_age_seconds > 30
            unless eigenburst_data_age_seconds <= max_over_time(eigenburst_data_patience_seconds[15m]))
          or
          (eigenburst_bridge_data_age_seconds > 30
            unless eigenburst_bridge_data_age_seconds <= max_over_time(eigenburst_bridge_data_patience_seconds[15m]))
        for: 30s
        labels: {severity: critical}
        annotations: {summary: No strain is coming in.}

      - alert: EigenburstNotSearching
        expr: |
          avg_over_time(eigenburst_ready[5m]) < 0.5
          and (eigenburst_data_age_seconds <= 30
            or eigenburst_data_age_seconds <= eigenburst_data_patience_seconds)
        for: 2m
        labels: {severity: warning}
        annotations: {summary: Strain is coming in but little of it is searched.}

      - alert: EigenburstLag
        expr: |
          eigenburst_data_lag_seconds > 15
          unless eigenburst_data_lag_seconds <= eigenburst_data_patience_seconds
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The strain is old when it is searched.}

      # A second or so after a loud glitch is normal. Between long frames the gauge stands still, so
      # it counts only while data are passing.
      - alert: EigenburstInsensitive
        expr: |
          (max_over_time(eigenburst_sensitivity_ok[30s]) == 0 and eigenburst_data_age_seconds <= 30)
          or
          sum without (reason) (increase(eigenburst_data_seconds_total{reason="insensitive"}[10m])) > 60
        for: 1m
        labels: {severity: critical}
        annotations: {summary: A bounce at the stated range would be missed.}

      # "> 0" leaves out the NaN of the times when the daemon is not searching.
      - alert: EigenburstRangeChanged
        expr: |
          abs(ln(
            quantile_over_time(0.5, (eigenburst_range_kiloparsecs > 0)[5m:15s])
            / quantile_over_time(0.5, (eigenburst_range_kiloparsecs > 0)[6h:1m])
          )) > 0.405  # a factor of 1.5
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The range is far from its recent level.}

      # The rule above watches the spectrogram search only where that runs alone.
      - alert: EigenburstSpectrogramRangeChanged
        expr: |
          abs(ln(
            quantile_over_time(0.5, (eigenburst_search_range_kiloparsecs{search="spectrogram"} > 0)[5m:15s])
            / quantile_over_time(0.5, (eigenburst_search_range_kiloparsecs{search="spectrogram"} > 0)[6h:1m])
          )) > 0.405
          and ignoring (search) eigenburst_search_range_kiloparsecs{search="bounce"}
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The range for neutrino-driven signals is far from its recent level.}

      - alert: EigenburstVarianceOff
        expr: max without (filter) (abs(ln(eigenburst_output_variance))) > 0.223  # a factor of 1.25
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The filters do not fit the noise.}

      - alert: EigenburstTriggerFlood
        expr: increase(eigenburst_triggers_total[10m]) > 20 + 3 * 600 * eigenburst_requested_far_hertz
        labels: {severity: warning}
        annotations: {summary: There are far more triggers than were asked for.}

      - alert: EigenburstJournalFailing
        expr: eigenburst_journal_ok == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: The journal cannot be written or was damaged.}

      - alert: EigenburstLookBackFailing
        expr: eigenburst_look_back_ok == 0
        for: 15s
        labels: {severity: warning}
        annotations: {summary: The latest strain is not being kept in full.}

      # There is only as long as the look-back in which to mend this.
      - alert: EigenburstStrainNotSaved
        expr: eigenburst_strain_saving_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The strain around an event or an alert is not being saved.}

      - alert: EigenburstReloadFailed
        expr: eigenburst_config_ok == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: The settings on disk are bad and the next start would fail.}

      - alert: EigenburstStrainDropped
        expr: increase(eigenburst_bridge_overruns_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: A subscriber of the bridge hung and missed strain.}

      - alert: EigenburstNoCoincidence
        expr: sum without (source) (eigenburst_coincide_source_up) < 2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Fewer than two detectors are searching.}

      - alert: EigenburstSkyMapFailed
        expr: increase(eigenburst_coincide_skymap_failures_total[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: The sky map of an event was not written.}

      # Only a service that follows Kafka has this metric.
      - alert: EigenburstNoHeartbeat
        expr: eigenburst_alerts_heartbeat_age_seconds > 60
        for: 1m
        labels: {severity: critical}
        annotations: {summary: GCN is not heard and a neutrino alert would wait.}

      - alert: EigenburstAlertsNotReady
        expr: eigenburst_alerts_ready == 0 unless eigenburst_alerts_heartbeat_age_seconds > 60
        for: 5m
        labels: {severity: critical}
        annotations: {summary: A source of neutrino alerts is not being read.}

      # Drills come about weekly.
      - alert: EigenburstNoDrill
        expr: eigenburst_alerts_drill_age_seconds > 10 * 86400
        labels: {severity: warning}
        annotations: {summary: No drill has run through to its report for ten days.}

      # Such a drill still gets its report, so the rule above would not tell.
      - alert: EigenburstDaemonUnread
        expr: eigenburst_alerts_unread_daemons > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The last neutrino alert or drill was answered without a daemon.}

      - alert: EigenburstReportFailed
        expr: eigenburst_alerts_failing > 0 or eigenburst_alerts_step_seconds > 300
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The work on a neutrino alert is failing or stuck.}

      - alert: EigenburstAlertRejected
        expr: increase(eigenburst_alerts_notices_total{outcome="rejected"}[1h]) > 0
        labels: {severity: critical}
        annotations: {summary: A neutrino alert could not be read.}
