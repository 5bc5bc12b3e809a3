# docs/operations.md says what to do about each.
groups:
  - name: eigenburst
    rules:
      - alert: EigenburstDown
        expr: up{job="eigenburst"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The service does not answer.}

      - alert: EigenburstNoData
        expr: eigenburst_data_age_seconds > 30 or eigenburst_bridge_data_age_seconds > 30
        for: 30s
        labels: {severity: critical}
        annotations: {summary: No strain is coming in.}

      - alert: EigenburstNotSearching
        expr: avg_over_time(eigenburst_ready[5m]) < 0.5 and eigenburst_data_age_seconds <= 30
        for: 2m
        labels: {severity: warning}
        annotations: {summary: Strain is coming in but little of it is searched.}

      - alert: EigenburstLag
        expr: eigenburst_data_lag_seconds > 15
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The strain is old when it is searched.}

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

      - alert: EigenburstReloadFailed
        expr: eigenburst_config_ok == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: The settings on disk are bad and the next start would fail.}

      - alert: EigenburstNoCoincidence
        expr: sum without (source) (eigenburst_coincide_source_up) < 2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Fewer than two detectors are searching.}
