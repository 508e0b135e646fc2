# Written by "go run ./generate" in deploy/, from prometheus/shared.rules.yml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: aee-shared
spec:
  # Alerts for both authorities and for trustees. docs/monitoring.md has a runbook entry for each.
  groups:
    - name: aee-shared
      rules:
        - alert: AEEReplicaNotReady
          expr: aee_ready{authority!="trustee"} == 0
          for: 5m
          labels: { severity: warning }
          annotations:
            summary: "The {{ $labels.authority }} replica {{ $labels.instance }} cannot use its database."

        - alert: AEEErrorRateHigh
          expr: |
            sum by (authority) (rate(aee_rpc_requests_total{code=~"Internal|Unavailable|DeadlineExceeded|DataLoss"}[5m]))
              / sum by (authority) (rate(aee_rpc_requests_total[5m])) > 0.05
          for: 10m
          labels: { severity: critical }
          annotations:
            summary: "The {{ $labels.authority }} fails {{ $value | humanizePercentage }} of its calls."

        - alert: AEEConnectionsRefused
          expr: sum by (authority) (rate(aee_connections_refused_total[5m])) > 0
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "The {{ $labels.authority }} is at its limit of connections, and turns callers away."

        - alert: AEECertificateExpiring
          expr: min by (authority, kind) (aee_certificate_expiry_timestamp_seconds{kind!="crl"}) - time() < 14 * 86400
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "A {{ $labels.kind }} certificate of the {{ $labels.authority }} has under 14 days left."

        - alert: AEERevocationListOverdue
          expr: min by (authority) (aee_certificate_expiry_timestamp_seconds{kind="crl"}) < time()
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "A revocation list of the {{ $labels.authority }} is past its next update."

        - alert: AEEReloadFailing
          expr: min by (authority) (aee_tls_last_reload_successful) == 0
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "The {{ $labels.authority }} cannot use its new TLS files, and would not start with them."
