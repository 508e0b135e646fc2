# Written by "go run ./generate" in deploy/, from prometheus/issuer.rules.yml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: aee-issuer
spec:
  # The registration authority's alerts. docs/monitoring.md has a runbook entry for each.
  groups:
    - name: aee-issuer
      rules:
        - alert: AEEIssuerDown
          expr: absent(aee_ready{authority="issuer"} == 1)
          for: 2m
          labels: { severity: critical, authority: issuer }
          annotations:
            summary: "No issuer replica is ready."

        - alert: AEERenewalsBehind
          # In the last quarter of an epoch, however long that is.
          expr: |
            max(aee_issuer_next_epoch_coverage_ratio) < 0.9
              and max(aee_issuer_epoch_end_timestamp_seconds) - time() < max(aee_issuer_epoch_duration_seconds) / 4
          for: 5m
          labels: { severity: critical, authority: issuer }
          annotations:
            summary: "Only {{ $value | humanizePercentage }} of the fleet holds the next epoch's credential."
