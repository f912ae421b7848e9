# Example alerting rules. The thresholds suit the example configuration.
groups:
  - name: premisagent
    rules:
      - alert: ArchiveIntegrityProblem
        expr: premisagent_files{state=~"changed|corrupt|missing|bad-record"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} files are {{ $labels.state }} in {{ $labels.collection }}"
      - alert: ArchiveInfected
        expr: premisagent_infected_files > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} files in {{ $labels.collection }} have a virus"
      - alert: ArchiveNotFullyChecked
        expr: premisagent_errors > 0 or premisagent_files{state=~"unreadable|unstable"} > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Part of {{ $labels.collection }} cannot be checked; see premisagent status"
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
