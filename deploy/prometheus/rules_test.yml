# For `promtool test rules`. Each alert is tried where it must fire and where it must not.
rule_files: [shared.rules.yml, issuer.rules.yml, opener.rules.yml, trustee.rules.yml]
evaluation_interval: 1m

tests:
  - name: one replica fails, then the other vanishes
    interval: 1m
    input_series:
      - { series: 'aee_ready{authority="issuer",instance="a"}', values: 1x4 0x30 }
      - { series: 'aee_ready{authority="issuer",instance="b"}', values: 1x19 stale }
      - { series: 'aee_ready{authority="opener",instance="c"}', values: 1x29 stale }
    alert_rule_test:
      - { alertname: AEEReplicaNotReady, eval_time: 8m }
      - alertname: AEEReplicaNotReady
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, authority: issuer, instance: a }
            exp_annotations: { summary: The issuer replica a cannot use its database. }
      - { alertname: AEEIssuerDown, eval_time: 19m }
      - alertname: AEEIssuerDown
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical, authority: issuer }
            exp_annotations: { summary: No issuer replica is ready. }
      - { alertname: AEEOpenerDown, eval_time: 23m }
      - alertname: AEEOpenerDown
        eval_time: 33m
        exp_alerts:
          - exp_labels: { severity: critical, authority: opener }
            exp_annotations: { summary: No opener replica is ready. }

  - name: a service's own failures count, and its refusals do not
    interval: 1m
    input_series:
      - { series: 'aee_rpc_requests_total{authority="issuer",code="OK"}', values: 0+90x30 }
      - { series: 'aee_rpc_requests_total{authority="issuer",code="Unavailable"}', values: 0+10x30 }
      - { series: 'aee_rpc_requests_total{authority="opener",code="PermissionDenied"}', values: 0+99x30 }
      - { series: 'aee_rpc_requests_total{authority="opener",code="Internal"}', values: 0+1x30 }
    alert_rule_test:
      - { alertname: AEEErrorRateHigh, eval_time: 5m }
      - alertname: AEEErrorRateHigh
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, authority: issuer }
            exp_annotations: { summary: The issuer fails 10% of its calls. }

  - name: TLS files
    interval: 1m
    input_series:
      # 14 days and 30 minutes, a year, and 30 minutes.
      - { series: 'aee_certificate_expiry_timestamp_seconds{authority="issuer",kind="server"}', values: 1211400x60 }
      - { series: 'aee_certificate_expiry_timestamp_seconds{authority="issuer",kind="staff_roots"}', values: 31536000x60 }
      - { series: 'aee_certificate_expiry_timestamp_seconds{authority="issuer",kind="crl"}', values: 1800x60 }
      - { series: 'aee_tls_last_reload_successful{authority="issuer"}', values: 1x9 0x3 1x16 0x30 }
    alert_rule_test:
      - { alertname: AEECertificateExpiring, eval_time: 29m }
      - { alertname: AEERevocationListOverdue, eval_time: 29m }
      - { alertname: AEEReloadFailing, eval_time: 13m }
      - alertname: AEECertificateExpiring
        eval_time: 50m
        exp_alerts:
          - exp_labels: { severity: warning, authority: issuer, kind: server }
            exp_annotations: { summary: A server certificate of the issuer has under 14 days left. }
      - alertname: AEERevocationListOverdue
        eval_time: 50m
        exp_alerts:
          - exp_labels: { severity: warning, authority: issuer }
            exp_annotations: { summary: A revocation list of the issuer is past its next update. }
      - alertname: AEEReloadFailing
        eval_time: 50m
        exp_alerts:
          - exp_labels: { severity: warning, authority: issuer }
            exp_annotations: { summary: "The issuer cannot use its new TLS files, and would not start with them." }

  - name: low coverage matters only late in an epoch of two hours
    interval: 1m
    input_series:
      - { series: aee_issuer_next_epoch_coverage_ratio, values: 0.8x104 0.95x15 }
      - { series: aee_issuer_epoch_end_timestamp_seconds, values: 7200x120 }
      - { series: aee_issuer_epoch_duration_seconds, values: 7200x120 }
    alert_rule_test:
      - { alertname: AEERenewalsBehind, eval_time: 85m }
      - alertname: AEERenewalsBehind
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical, authority: issuer }
            exp_annotations: { summary: Only 80% of the fleet holds the next epoch's credential. }
      - { alertname: AEERenewalsBehind, eval_time: 110m }

  - name: cases and the registration table
    interval: 1m
    input_series:
      - { series: aee_opener_registration_alarms, values: 0x9 1x9 }
      - { series: 'aee_opener_oldest_case_age_seconds{state="pending"}', values: 86000+60x20 }
      - { series: 'aee_opener_oldest_case_age_seconds{state="approved"}', values: 500000x20 }
      - { series: aee_opener_registry_lag_seconds, values: 0+60x14 0x5 stale }
      - { series: aee_opener_registry_up, values: 1x20 0x10 }
    alert_rule_test:
      - { alertname: AEERegistrationMissing, eval_time: 5m }
      - { alertname: AEECasesWaiting, eval_time: 5m }
      - { alertname: AEERegistryBehind, eval_time: 5m }
      - alertname: AEERegistrationMissing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, authority: opener }
            exp_annotations: { summary: "A valid signature has no registration, or a wrong one." }
      - alertname: AEECasesWaiting
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, authority: opener }
            exp_annotations: { summary: A case has waited over a day for a decision. }
      - alertname: AEERegistryBehind
        eval_time: 13m
        exp_alerts: &registry-behind
          - exp_labels: { severity: warning, authority: opener }
            exp_annotations: { summary: The opener's copy of the registration table is stale or out of reach. }
      - { alertname: AEERegistryBehind, eval_time: 18m }
      - { alertname: AEERegistryBehind, eval_time: 28m, exp_alerts: *registry-behind }

  - name: a new opener is busy at once
    interval: 1m
    input_series:
      - { series: 'aee_opener_openings_total{outcome="named"}', values: 0+1x30 }
    alert_rule_test:
      - { alertname: AEEUnusualOpenings, eval_time: 5m }
      - alertname: AEEUnusualOpenings
        eval_time: 30m
        exp_alerts: &unusual
          - exp_labels: { severity: warning, authority: opener }
            exp_annotations: { summary: Far more signatures were opened in the last hour than is usual. }

  - name: twenty an hour become usual, and two hundred are not
    interval: 30m
    input_series:
      - { series: 'aee_opener_openings_total{outcome="named"}', values: 0+10x100 1100+100x4 }
    alert_rule_test:
      - { alertname: AEEUnusualOpenings, eval_time: 49h }
      - { alertname: AEEUnusualOpenings, eval_time: 52h, exp_alerts: *unusual }

  - name: a quorum of two loses one trustee, and then another
    interval: 1m
    input_series:
      - { series: 'aee_opener_quorum_threshold{quorum="q"}', values: 2x30 }
      - { series: 'aee_opener_quorum_trustees_alive{quorum="q"}', values: 3x4 2x9 1x15 }
    alert_rule_test:
      - { alertname: AEETooFewTrustees, eval_time: 14m }
      - alertname: AEETooFewTrustees
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: critical, authority: opener, quorum: q }
            exp_annotations: { summary: Too few trustees of quorum q are alive to open a signature. }

  - name: a trustee serves, refuses an order, reaches its limit and sees a fork
    interval: 1m
    input_series:
      - { series: 'aee_ready{authority="trustee",instance="t"}', values: 1x19 0x10 }
      - { series: 'aee_trustee_refusals_total{instance="t",check="approvals"}', values: 0x9 1x20 }
      - { series: 'aee_trustee_orders_last_day{instance="t"}', values: 0+1x20 20x9 }
      - { series: 'aee_trustee_daily_limit{instance="t"}', values: 20x30 }
      - { series: 'aee_trustee_halted{instance="t",cause="fork"}', values: 0x19 1x10 }
    alert_rule_test:
      - { alertname: AEETrusteeDown, eval_time: 9m }
      - { alertname: AEETrusteeHalted, eval_time: 9m }
      - { alertname: AEEOrderRefused, eval_time: 9m }
      - { alertname: AEEDailyLimitReached, eval_time: 19m }
      - { alertname: AEEReplicaNotReady, eval_time: 28m }
      - alertname: AEEOrderRefused
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, authority: trustee, instance: t, check: approvals }
            exp_annotations: { summary: The trustee t refused an order that failed the check of its approvals. }
      - alertname: AEEDailyLimitReached
        eval_time: 21m
        exp_alerts:
          - exp_labels: { severity: warning, authority: trustee, instance: t }
            exp_annotations: { summary: "The trustee t has reached its daily limit, and further orders wait for its operator." }
      - alertname: AEETrusteeHalted
        eval_time: 21m
        exp_alerts:
          - exp_labels: { severity: critical, authority: trustee, instance: t, cause: fork }
            exp_annotations: { summary: "The trustee t gives no shares, since it saw a fork in the opener's log." }
      - alertname: AEETrusteeDown
        eval_time: 28m
        exp_alerts:
          - exp_labels: { severity: critical, authority: trustee, instance: t }
            exp_annotations: { summary: The trustee t is not following the opener's log. }

  - name: a file of the opener's trust directory breaks
    interval: 1m
    input_series:
      - { series: aee_opener_trust_directory_ok, values: 1x4 0x15 }
    alert_rule_test:
      - { alertname: AEETrustDirectoryBroken, eval_time: 10m }
      - alertname: AEETrustDirectoryBroken
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning, authority: opener }
            exp_annotations: { summary: "The opener cannot use its trust directory, and would not start with it." }

  - name: the issuer runs out of connections
    interval: 1m
    input_series:
      - { series: 'aee_connections_refused_total{authority="issuer"}', values: 0x9 5+5x20 }
    alert_rule_test:
      - { alertname: AEEConnectionsRefused, eval_time: 15m }
      - alertname: AEEConnectionsRefused
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, authority: issuer }
            exp_annotations: { summary: "The issuer is at its limit of connections, and turns callers away." }
