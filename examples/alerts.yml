# Prometheus alert rules for the gauges of `augshuffle status --prometheus`.
# docs/operations.md shows how to give those to node_exporter, and what to do about each alert.
groups:
  - name: augshuffle
    rules:
      - alert: AugshuffleWindowOverdue
        expr: augshuffle_windows_overdue > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.task }} has overdue windows. Check that shuffle runs."

      - alert: AugshuffleWindowHeld
        expr: augshuffle_windows_held > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.task }} has held windows. shuffle --dry-run gives the cause."

      - alert: AugshuffleReportFileBlocking
        expr: augshuffle_files_blocking > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.task }} waits for a damaged or missing file. status names it."

      - alert: AugshuffleReportsLate
        expr: augshuffle_late_ratio > 0.05
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of a recent window of {{ $labels.task }} came after its release."

      - alert: AugshuffleNoReports
        expr: augshuffle_windows_empty_streak >= 2
        labels: {severity: warning}
        annotations:
          summary: "The latest windows of {{ $labels.task }} had no reports. Check serve or encrypt."

      - alert: AugshuffleTaskEnding
        expr: augshuffle_task_end_timestamp_seconds - time() < 14 * 86400 > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.task }} ends within 14 days. To carry on, approve a new one of the same name."

      - alert: AugshuffleStatusStale
        expr: >-
          time() - augshuffle_status_timestamp_seconds > 3600
          or absent(augshuffle_status_timestamp_seconds)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "status has not run for an hour, so the other alerts cannot fire."
