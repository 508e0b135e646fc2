# A trustee's alerts. docs/monitoring.md has a runbook entry for each.
groups:
  - name: aee-trustee
    rules:
      - alert: AEETrusteeDown
        expr: max by (instance) (aee_ready{authority="trustee"} == 0 or up{job="aee-trustee"} == 0)
        for: 5m
        labels: { severity: critical, authority: trustee }
        annotations:
          summary: "The trustee {{ $labels.instance }} is not following the opener's log."

      - alert: AEETrusteeHalted
        expr: max by (instance, cause) (aee_trustee_halted) == 1
        labels: { severity: critical, authority: trustee }
        annotations:
          summary: "The trustee {{ $labels.instance }} gives no shares, since it saw a {{ $labels.cause }} in the opener's log."

      - alert: AEEOrderRefused
        expr: sum by (instance, check) (increase(aee_trustee_refusals_total[1h])) > 0
        labels: { severity: critical, authority: trustee }
        annotations:
          summary: "The trustee {{ $labels.instance }} refused an order that failed the check of its {{ $labels.check }}."

      - alert: AEEDailyLimitReached
        expr: |
          max by (instance) (aee_trustee_orders_last_day >= (aee_trustee_daily_limit > 0)
            or aee_trustee_orders_waiting{cause="limit"} > 0)
        labels: { severity: warning, authority: trustee }
        annotations:
          summary: "The trustee {{ $labels.instance }} has reached its daily limit, and further orders wait for its operator."
