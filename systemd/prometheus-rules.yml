# Example alerting rules. The thresholds suit the example configuration.
groups:
  - name: premisagent
    rules:
      - alert: ArchiveIntegrityProblem
        expr: premisagent_files{state=~"changed|corrupt|missing|bad-record"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} files are {{ $labels.state }} in {{ $labels.collection }}"
      - alert: ArchiveNeedsAction
        expr: premisagent_exit_code == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.collection }} has an open problem; see premisagent status"
      - alert: ArchiveNotFullyChecked
        expr: premisagent_exit_code == 3 or premisagent_errors > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Part of {{ $labels.collection }} is not checked; see premisagent status"
      - alert: ArchiveIsEmpty
        expr: sum without (state) (premisagent_files) == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.collection }} has no files; is its storage mounted?"
      - alert: ArchiveChecksOverdue
        expr: premisagent_oldest_check_age_seconds > 120 * 86400
        labels: {severity: warning}
        annotations:
          summary: "A file in {{ $labels.collection }} has not been checked for 120 days"
      - alert: PremisagentSilent
        expr: time() - premisagent_last_success_timestamp_seconds > 3 * 86400 or absent(premisagent_errors)
        for: 1h
        labels: {severity: critical}
        annotations:
          summary: "premisagent has not finished a run for three days, or reports no metrics"
      - alert: PremisagentAlertsUndelivered
        expr: premisagent_alerts_undelivered > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Alerts for {{ $labels.collection }} cannot be delivered"
