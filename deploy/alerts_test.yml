# Run with: promtool test rules deploy/alerts_test.yml
# Each series has one value a minute. "0+2x10" is 0, 2, 4 and so on, for ten minutes.
rule_files: [alerts.yml]
evaluation_interval: 30s
tests:
  - name: a portal and a solver are down
    interval: 1m
    input_series:
      - {series: 'up{job="portal",instance="p1"}', values: 1 0x9}
      - {series: 'up{job="portal-solver",instance="s2"}', values: 1 0x9}
    alert_rule_test:
      - alertname: PortalDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: portal, instance: p1}
            exp_annotations:
              summary: "p1 cannot be scraped: it is down, or the token has been revoked."
          - exp_labels: {severity: warning, job: portal-solver, instance: s2}
            exp_annotations:
              summary: "s2 cannot be scraped: it is down, or the token has been revoked."

  - name: one scrape is missed, and another job is down
    interval: 1m
    input_series:
      - {series: 'up{job="portal",instance="p1"}', values: 1 0 1x8}
      - {series: 'up{job="node",instance="n1"}', values: 0x10}
    alert_rule_test:
      - {alertname: PortalDown, eval_time: 90s, exp_alerts: []}
      - {alertname: PortalDown, eval_time: 5m, exp_alerts: []}

  - name: a solver is ready, and no portal
    interval: 1m
    input_series:
      - {series: 'portal_ready{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_pending_exchanges{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_ready{job="portal",instance="s1"}', values: 1x10}
    alert_rule_test:
      - alertname: NoPortalReady
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: &none-ready
              summary: No tag can be accepted. /readyz says why.
      - {alertname: PortalNotReady, eval_time: 1m, exp_alerts: []}
      - alertname: PortalNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: portal, instance: p1}
            exp_annotations:
              summary: p1 accepts no tag. Its /readyz says why.
      - {alertname: SolverNotReady, eval_time: 3m, exp_alerts: []}

  - name: a solver is ready, and the portal has gone
    interval: 1m
    input_series:
      - {series: 'portal_ready{job="portal",instance="p1"}', values: 1 stale}
      - {series: 'portal_pending_exchanges{job="portal",instance="p1"}', values: 0 stale}
      - {series: 'portal_ready{job="portal-solver",instance="s2"}', values: 1x10}
    alert_rule_test:
      - alertname: NoPortalReady
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: *none-ready

  - name: nothing is scraped
    interval: 1m
    input_series: []
    alert_rule_test:
      - alertname: NoPortalReady
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: *none-ready

  - name: one of two portals is ready
    interval: 1m
    input_series:
      - {series: 'portal_ready{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_pending_exchanges{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_ready{job="portal",instance="p2"}', values: 1x10}
      - {series: 'portal_pending_exchanges{job="portal",instance="p2"}', values: 0x10}
    alert_rule_test:
      - {alertname: NoPortalReady, eval_time: 5m, exp_alerts: []}

  - name: the portal is ready, and a solver has lost NATS
    interval: 1m
    input_series:
      - {series: 'portal_ready{job="portal",instance="p1"}', values: 1x10}
      - {series: 'portal_pending_exchanges{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_nats_connected{job="portal",instance="p1"}', values: 1x10}
      - {series: 'portal_nats_denied{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_ready{job="portal",instance="s1"}', values: 0x10}
      - {series: 'portal_nats_connected{job="portal",instance="s1"}', values: 0x10}
    alert_rule_test:
      - {alertname: NoPortalReady, eval_time: 5m, exp_alerts: []}
      - {alertname: PortalNotReady, eval_time: 5m, exp_alerts: []}
      - {alertname: SolversOutOfReach, eval_time: 5m, exp_alerts: []}
      - alertname: SolverNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: portal, instance: s1}
            exp_annotations:
              summary: The solver s1 cannot do its part. Its /readyz says why.

  - name: idle portals have lost NATS, or a permission
    interval: 1m
    input_series:
      - {series: 'portal_pending_exchanges{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_nats_connected{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_nats_denied{job="portal",instance="p1"}', values: 0x10}
      - {series: 'portal_pending_exchanges{job="portal",instance="p2"}', values: 0x10}
      - {series: 'portal_nats_connected{job="portal",instance="p2"}', values: 1x10}
      - {series: 'portal_nats_denied{job="portal",instance="p2"}', values: 1x10}
    alert_rule_test:
      - alertname: SolversOutOfReach
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: portal, instance: p1}
            exp_annotations:
              summary: p1 cannot use NATS, and accepts no hmac tag. Its log says why.
          - exp_labels: {severity: critical, job: portal, instance: p2}
            exp_annotations:
              summary: p2 cannot use NATS, and accepts no hmac tag. Its log says why.

  - name: two tags in a hundred get "busy"
    interval: 1m
    input_series:
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="accepted"}'
        values: 0+98x20
      - {series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="busy"}', values: 0+2x20}
    alert_rule_test:
      - alertname: TagsNotServed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: p1}
            exp_annotations: &not-served
              summary: >-
                Over 1% of tags get "busy" or "unavailable". Look at the solver's load, its shards and the database.

  - name: every tag gets "unavailable" at its I1-T
    interval: 1m
    input_series:
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="accepted"}'
        values: 900x20
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="none",verdict="unavailable"}'
        values: 0+5x20
    alert_rule_test:
      - alertname: TagsNotServed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: p1}
            exp_annotations: *not-served

  - name: one tag in a thousand gets "busy", and many are rejected
    interval: 1m
    input_series:
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="accepted"}'
        values: 0+500x40
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="rejected"}'
        values: 0+499x40
      - {series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="busy"}', values: 0+1x40}
    alert_rule_test:
      - {alertname: TagsNotServed, eval_time: 40m, exp_alerts: []}

  - name: a tag comes every seven minutes, and none is served until the last
    interval: 1m
    input_series:
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="accepted"}'
        values: 0x35 1x4
      - series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="unavailable"}'
        values: 0x6 1x6 2x6 3x6 4x12
    alert_rule_test:
      - alertname: TagsNotServed
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: critical, instance: p1}
            exp_annotations: *not-served
      - {alertname: TagsNotServed, eval_time: 37m, exp_alerts: []}

  - name: no tag comes, but for one that gets "busy"
    interval: 1m
    input_series:
      - {series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="accepted"}', values: 7x40}
      - {series: 'portal_verdicts_total{job="portal",instance="p1",transform="hmac",verdict="busy"}', values: 0x9 1x30}
    alert_rule_test:
      - {alertname: TagsNotServed, eval_time: 9m, exp_alerts: []}
      - {alertname: TagsNotServed, eval_time: 16m, exp_alerts: []}

  - name: a solver is near its limit, and a portal is not
    interval: 1m
    input_series:
      - {series: 'portal_solver_busy_seconds_total{job="portal",instance="s1"}', values: 0+48x30}
      - {series: 'portal_solver_busy_seconds_total{job="portal",instance="p1"}', values: 0+36x30}
    alert_rule_test:
      - {alertname: SolverNearItsLimit, eval_time: 10m, exp_alerts: []}
      - alertname: SolverNearItsLimit
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: portal, instance: s1}
            exp_annotations:
              summary: >-
                Scans take over 70% of the cores. Add portals or shards, or look for a gateway that sends unknown tags.

  - name: one commit in ten takes 0.4 s
    interval: 1m
    input_series:
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.128"}', values: 0+90x20}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.256"}', values: 0+90x20}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.512"}', values: 0+100x20}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="+Inf"}', values: 0+100x20}
      - {series: 'portal_commit_seconds_count{job="portal",instance="p1"}', values: 0+100x20}
    alert_rule_test:
      - alertname: SlowCommits
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: p1}
            exp_annotations: &slow
              summary: Commits are slow, and every verdict waits for one.

  - name: all commits take 0.13 s
    interval: 1m
    input_series:
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.128"}', values: 0x40}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.256"}', values: 0+100x40}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.512"}', values: 0+100x40}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="+Inf"}', values: 0+100x40}
      - {series: 'portal_commit_seconds_count{job="portal",instance="p1"}', values: 0+100x40}
    alert_rule_test:
      - {alertname: SlowCommits, eval_time: 40m, exp_alerts: []}

  - name: a commit comes every seven minutes, and each takes 0.4 s
    interval: 1m
    input_series:
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.128"}', values: 0x40}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.256"}', values: 0x40}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="0.512"}', values: 0x6 1x6 2x6 3x6 4x12}
      - {series: 'portal_commit_seconds_bucket{job="portal",instance="p1",le="+Inf"}', values: 0x6 1x6 2x6 3x6 4x12}
      - {series: 'portal_commit_seconds_count{job="portal",instance="p1"}', values: 0x6 1x6 2x6 3x6 4x12}
    alert_rule_test:
      - {alertname: SlowCommits, eval_time: 20m, exp_alerts: []}
      - alertname: SlowCommits
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: warning, instance: p1}
            exp_annotations: *slow

  - name: a revoked tag is used once, and unknown ones often
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="portal",instance="p1"}', values: -86400x30}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="revoked_tag"}', values: 0x4 1x25}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="unknown_tag"}', values: 0+50x30}
    alert_rule_test:
      - {alertname: RevokedCredentialInUse, eval_time: 4m, exp_alerts: []}
      - alertname: RevokedCredentialInUse
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, reason: revoked_tag}
            exp_annotations: &revoked
              summary: A revoked tag or gateway key is in use (revoked_tag). The log says where.
      - {alertname: RevokedCredentialInUse, eval_time: 16m, exp_alerts: []}
      - {alertname: PossibleForgeryOrRelay, eval_time: 16m, exp_alerts: []}

  - name: refusals come before the first scrape of a new portal
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="portal",instance="p1"}', values: _x5 290x25}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="revoked_tag"}', values: _x5 1x25}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="too_slow"}', values: _x5 8x25}
    alert_rule_test:
      - alertname: RevokedCredentialInUse
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, reason: revoked_tag}
            exp_annotations: *revoked
      - alertname: PossibleForgeryOrRelay
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, reason: too_slow}
            exp_annotations:
              summary: Repeated too_slow refusals. The log says where.
      - {alertname: RevokedCredentialInUse, eval_time: 16m, exp_alerts: []}
      - {alertname: PossibleForgeryOrRelay, eval_time: 16m, exp_alerts: []}

  - name: a portal with old refusals is scraped for the first time
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="portal",instance="p1"}', values: -86400x30}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="revoked_tag"}', values: _x5 40x25}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="too_slow"}', values: _x5 40x25}
    alert_rule_test:
      - {alertname: RevokedCredentialInUse, eval_time: 6m, exp_alerts: []}
      - {alertname: PossibleForgeryOrRelay, eval_time: 6m, exp_alerts: []}

  - name: a restart does not end an alert
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="portal",instance="p1"}', values: -86400x4 290x25}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="revoked_tag"}', values: 0 0 1 1 1 0x25}
    alert_rule_test:
      - alertname: RevokedCredentialInUse
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, reason: revoked_tag}
            exp_annotations: *revoked

  - name: a burst of forgeries is spread over two portals
    interval: 1m
    input_series:
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="bad_mac"}', values: 0x10 4x10}
      - {series: 'portal_refusals_total{job="portal",instance="p2",reason="bad_mac"}', values: 0x10 4x10}
      - {series: 'portal_refusals_total{job="portal",instance="p1",reason="bad_proof"}', values: 0x10 3x10}
    alert_rule_test:
      - alertname: PossibleForgeryOrRelay
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, reason: bad_mac}
            exp_annotations:
              summary: Repeated bad_mac refusals. The log says where.

  - name: reads are retried once in a while, and then often
    interval: 1m
    input_series:
      - {series: 'portal_retried_reads_total{job="portal",instance="p1"}', values: 0 0 1 1 2 2 3 3 4 4 5+4x10}
    alert_rule_test:
      - {alertname: PossibleJamming, eval_time: 10m, exp_alerts: []}
      - alertname: PossibleJamming
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: OpenBouncer tags keep abandoning runs, from poor reception or jamming.

  - name: the repository is down, and no new read comes
    interval: 1m
    input_series:
      - {series: 'portal_delivery_backlog_reads{job="portal",instance="p1",delivery="capture"}', values: 3x30}
      - {series: 'portal_delivery_events_total{job="portal",instance="p1",delivery="capture"}', values: 50x30}
      - {series: 'portal_delivery_failures_total{job="portal",instance="p1",delivery="capture"}', values: 0+1x30}
    alert_rule_test:
      - {alertname: DeliveryFails, eval_time: 10m, exp_alerts: []}
      - alertname: DeliveryFails
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, delivery: capture}
            exp_annotations:
              summary: Events do not reach capture, and its reads cannot be pruned. See portal deliveries list.
      - {alertname: DeliveryStalled, eval_time: 20m, exp_alerts: []}

  - name: some attempts fail, and the events get through
    interval: 1m
    input_series:
      - {series: 'portal_delivery_backlog_reads{job="portal",instance="p1",delivery="capture"}', values: 3x30}
      - {series: 'portal_delivery_events_total{job="portal",instance="p1",delivery="capture"}', values: 0+100x30}
      - {series: 'portal_delivery_failures_total{job="portal",instance="p1",delivery="capture"}', values: 0+1x30}
    alert_rule_test:
      - {alertname: DeliveryFails, eval_time: 20m, exp_alerts: []}
      - {alertname: DeliveryStalled, eval_time: 20m, exp_alerts: []}

  - name: no portal knows the repository
    interval: 1m
    input_series:
      - {series: 'portal_delivery_backlog_reads{job="portal",instance="p1",delivery="capture"}', values: 1+10x30}
    alert_rule_test:
      - alertname: DeliveryStalled
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, delivery: capture}
            exp_annotations:
              summary: No portal delivers to capture, and its reads cannot be pruned. The log says why.

  - name: a webhook passes over reads that its query does not want
    interval: 1m
    input_series:
      - series: 'portal_delivery_backlog_reads{job="portal",instance="p1",delivery="hook"}'
        values: 9 4 7 2 9 4 7 2 9 4 7 2 9 4 7 2 9 4
    alert_rule_test:
      - {alertname: DeliveryStalled, eval_time: 17m, exp_alerts: []}

  - name: a delivery has nothing to do
    interval: 1m
    input_series:
      - {series: 'portal_delivery_backlog_reads{job="portal",instance="p1",delivery="capture"}', values: 0x30}
      - {series: 'portal_delivery_events_total{job="portal",instance="p1",delivery="capture"}', values: 50x30}
      - {series: 'portal_delivery_failures_total{job="portal",instance="p1",delivery="capture"}', values: 2x30}
    alert_rule_test:
      - {alertname: DeliveryFails, eval_time: 20m, exp_alerts: []}
      - {alertname: DeliveryStalled, eval_time: 20m, exp_alerts: []}

  - name: an event is set aside, and then discarded
    interval: 1m
    input_series:
      - {series: 'portal_delivery_set_aside_events{job="portal",instance="p1",delivery="capture"}', values: 1 1 1 0x5}
    alert_rule_test:
      - alertname: EventsSetAside
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The repository has refused events. See portal deliveries refused.
      - {alertname: EventsSetAside, eval_time: 4m, exp_alerts: []}

  - name: a door is forced and then acknowledged, and another is held open and then shut
    interval: 1m
    input_series:
      - {series: 'portal_unacknowledged_alarms{job="portal",instance="p1",kind="forced"}', values: 0 1 1 0 0}
      - {series: 'portal_unacknowledged_alarms{job="portal",instance="p2",kind="forced"}', values: 0 1 1 0 0}
      - {series: 'portal_unacknowledged_alarms{job="portal",instance="p1",kind="held_open"}', values: 0 1 1 1 1}
      - {series: 'portal_open_alarms{job="portal",instance="p1",kind="held_open"}', values: 0 1 0 0 0}
    alert_rule_test:
      - alertname: DoorForcedOrTamperedWith
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, kind: forced}
            exp_annotations:
              summary: Nobody has acknowledged a forced alarm. See portal alarms list --unacknowledged.
      - alertname: DoorHeldOpen
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A door is held open. See portal alarms list --open.
      - {alertname: DoorForcedOrTamperedWith, eval_time: 4m, exp_alerts: []}
      - {alertname: DoorHeldOpen, eval_time: 4m, exp_alerts: []}

  - name: a gateway passes its limit of alarms
    interval: 1m
    input_series:
      - {series: 'portal_dropped_alarms_total{job="portal",instance="p1",kind="tamper"}', values: 0 0 0 1 1}
    alert_rule_test:
      - {alertname: AlarmsDropped, eval_time: 2m, exp_alerts: []}
      - alertname: AlarmsDropped
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A gateway raises more alarms than are stored. The log names it.

  - name: a reader and a gateway fail for a moment, and then for good
    interval: 1m
    input_series:
      - {series: 'portal_faulty_readers{job="portal",instance="p1"}', values: 0 1 0 1x5}
      - {series: 'portal_unheard_gateways{job="portal",instance="p1"}', values: 0 1 0 1x5}
    alert_rule_test:
      - {alertname: ReaderFaulty, eval_time: 3m, exp_alerts: []}
      - {alertname: GatewaySilent, eval_time: 3m, exp_alerts: []}
      - alertname: ReaderFaulty
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A reader or a door's device does not work. See portal gateways list.
      - alertname: GatewaySilent
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A gateway is silent, so no alarm comes from its doors. See portal gateways list.
