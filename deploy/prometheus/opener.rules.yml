# The tracing authority's alerts. docs/monitoring.md has a runbook entry for each.
groups:
  - name: aee-opener
    rules:
      - alert: AEEOpenerDown
        expr: absent(aee_ready{authority="opener"} == 1)
        for: 2m
        labels: { severity: critical, authority: opener }
        annotations:
          summary: "No opener replica is ready."

      - alert: AEERegistrationMissing
        expr: max(aee_opener_registration_alarms) > 0
        labels: { severity: critical, authority: opener }
        annotations:
          summary: "A valid signature has no registration, or a wrong one."

      - alert: AEEUnusualOpenings
        # Over ten in an hour, and over five times the hourly mean of the week before, if there is one.
        expr: |
          sum(increase(aee_opener_openings_total[1h])) > 10
            unless sum(increase(aee_opener_openings_total[1h])) <= 5 * sum(increase(aee_opener_openings_total[7d] offset 1h)) / 168
        labels: { severity: warning, authority: opener }
        annotations:
          summary: "Far more signatures were opened in the last hour than is usual."

      - alert: AEECasesWaiting
        expr: max(aee_opener_oldest_case_age_seconds{state="pending"}) > 86400
        labels: { severity: warning, authority: opener }
        annotations:
          summary: "A case has waited over a day for a decision."

      - alert: AEERegistryBehind
        expr: max(aee_opener_registry_lag_seconds) > 300 or min(aee_opener_registry_up) == 0
        for: 5m
        labels: { severity: warning, authority: opener }
        annotations:
          summary: "The opener's copy of the registration table is stale or out of reach."

      - alert: AEETooFewTrustees
        expr: max by (quorum) (aee_opener_quorum_trustees_alive) < max by (quorum) (aee_opener_quorum_threshold)
        for: 5m
        labels: { severity: critical, authority: opener }
        annotations:
          summary: "Too few trustees of quorum {{ $labels.quorum }} are alive to open a signature."

      - alert: AEETrustDirectoryBroken
        expr: min(aee_opener_trust_directory_ok) == 0
        for: 10m
        labels: { severity: warning, authority: opener }
        annotations:
          summary: "The opener cannot use its trust directory, and would not start with it."
