# Prometheus rules for one site. Scrape its portals under the job "portal", and its
# solvers under that or "portal-solver". alerts_test.yml has the tests.
#
# Solvers export portal_ready too. Only portals export portal_pending_exchanges,
# which is how the rules tell the two apart.
groups:
  - name: hip-portal
    rules:
      - alert: PortalDown
        expr: up{job=~"portal|portal-solver"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped: it is down, or the token has been revoked."
      - alert: NoPortalReady
        expr: (sum(portal_ready and portal_pending_exchanges) or vector(0)) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No tag can be accepted. /readyz says why.
      - alert: PortalNotReady
        expr: portal_ready == 0 and portal_pending_exchanges
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} accepts no tag. Its /readyz says why."
      - alert: SolverNotReady
        expr: portal_ready == 0 unless portal_pending_exchanges
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The solver {{ $labels.instance }} cannot do its part. Its /readyz says why."
      # Such a portal is ready, since its other transforms work.
      - alert: SolversOutOfReach
        expr: (portal_nats_connected == 0 or portal_nats_denied == 1) and portal_pending_exchanges
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use NATS, and accepts no hmac tag. Its log says why."
      # The second half is for a quiet site, where five minutes often pass without a tag.
      - alert: TagsNotServed
        expr: >-
          sum by (instance) (rate(portal_verdicts_total{verdict=~"busy|unavailable"}[5m]))
          / sum by (instance) (rate(portal_verdicts_total[5m])) > 0.01
          or (
            sum by (instance) (increase(portal_verdicts_total{verdict=~"busy|unavailable"}[30m])) > 2.5
            unless sum by (instance) (increase(portal_verdicts_total{verdict=~"accepted|rejected"}[30m])) > 0
          )
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 1% of tags get "busy" or "unavailable". Look at the solver's load, its shards and the database.
      - alert: SolverNearItsLimit
        expr: rate(portal_solver_busy_seconds_total[10m]) > 0.7
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            Scans take over 70% of the cores. Add portals or shards, or look for a gateway that sends unknown tags.
      # 0.256 s is the edge of a bucket. A lower limit would count commits of 0.13 s as
      # slow. The second half is for a quiet site.
      - alert: SlowCommits
        expr: >-
          histogram_quantile(0.99, sum by (instance, le) (rate(portal_commit_seconds_bucket[5m]))) > 0.256
          or (
            sum by (instance) (increase(portal_commit_seconds_count[30m])) > 2.5
            unless sum by (instance) (increase(portal_commit_seconds_bucket{le="0.256"}[30m])) > 0
          )
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Commits are slow, and every verdict waits for one.
      # increase() misses what was counted before the first scrape. In a process that
      # is under ten minutes old, the whole count is recent.
      - record: instance_reason:portal_refusals:increase10m
        expr: >-
          (
            portal_refusals_total > increase(portal_refusals_total[10m])
            and on (job, instance) time() - process_start_time_seconds < 600
          )
          or increase(portal_refusals_total[10m])
      - alert: RevokedCredentialInUse
        expr: sum by (reason) (instance_reason:portal_refusals:increase10m{reason=~"revoked_tag|revoked_gateway"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "A revoked tag or gateway key is in use ({{ $labels.reason }}). The log says where."
      - alert: PossibleForgeryOrRelay
        expr: >-
          sum by (reason) (instance_reason:portal_refusals:increase10m{
            reason=~"bad_relay|bad_proof|bad_mac|bad_signature|too_slow|hit_taken|possible_clone|foreign_challenge|repeated_answer"
          }) > 5
        labels: {severity: warning}
        annotations:
          summary: "Repeated {{ $labels.reason }} refusals. The log says where."
      - alert: PossibleJamming
        expr: sum(increase(portal_retried_reads_total[10m])) > 10
        labels: {severity: warning}
        annotations:
          summary: OpenBouncer tags keep abandoning runs, from poor reception or jamming.
      - alert: DeliveryFails
        expr: >-
          sum by (delivery) (rate(portal_delivery_failures_total[5m])) > 0
          unless sum by (delivery) (rate(portal_delivery_events_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Events do not reach {{ $labels.delivery }}, and its reads cannot be pruned. See portal deliveries list.
      # A delivery that no portal attempts has no failures. resets() counts how often
      # the backlog has shrunk.
      - alert: DeliveryStalled
        expr: >-
          max by (delivery) (portal_delivery_backlog_reads) > 0
          unless sum by (delivery) (resets(portal_delivery_backlog_reads[5m])) > 0
          unless sum by (delivery) (rate(portal_delivery_events_total[5m])) > 0
          unless sum by (delivery) (rate(portal_delivery_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No portal delivers to {{ $labels.delivery }}, and its reads cannot be pruned. The log says why."
      - alert: EventsSetAside
        expr: max(portal_delivery_set_aside_events) > 0
        labels: {severity: warning}
        annotations:
          summary: The repository has refused events. See portal deliveries refused.
      # Every portal has the same gauges of alarms, readers and gateways. An alarm rings
      # until somebody acknowledges it, however soon the door is shut again.
      - alert: DoorForcedOrTamperedWith
        expr: max by (kind) (portal_unacknowledged_alarms{kind=~"forced|tamper"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "Nobody has acknowledged a {{ $labels.kind }} alarm. See portal alarms list --unacknowledged."
      - alert: DoorHeldOpen
        expr: max(portal_open_alarms{kind="held_open"}) > 0
        labels: {severity: warning}
        annotations:
          summary: A door is held open. See portal alarms list --open.
      - alert: AlarmsDropped
        expr: sum(increase(portal_dropped_alarms_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: A gateway raises more alarms than are stored. The log names it.
      - alert: ReaderFaulty
        expr: max(portal_faulty_readers) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A reader or a door's device does not work. See portal gateways list.
      - alert: GatewaySilent
        expr: max(portal_unheard_gateways) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A gateway is silent, so no alarm comes from its doors. See portal gateways list.
