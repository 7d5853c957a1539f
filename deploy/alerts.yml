# Prometheus alert rules for the /metrics of `tam serve`. List this file under `rule_files`.
#
# Every server reports the whole deployment, so the rules drop `instance` and fire once.
# Give each deployment a scrape job of its own, with a name that starts with "tam".
groups:
  - name: tam
    rules:
      # A job that reported in the last day and has stopped, a "tam" job that is down, or no job.
      - alert: TamNoMetrics
        expr: >-
          (group by (job) (last_over_time(tam_redis_up[1d])) unless on (job) tam_redis_up)
          or max by (job) (up{job=~"tam.*"}) == 0
          or absent(last_over_time(tam_redis_up[1d]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No `tam serve` answers Prometheus, so no other alert about its job can fire.

      - alert: TamRedisUnreachable
        expr: max without (instance) (tam_redis_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis does not answer. Bring it back, and the rest carries on by itself.

      - alert: TamRedisRefusesWrites
        expr: max without (instance) (tam_warning{code="writes_refused"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis refuses writes, so no round is taken or solved. `tam status` says why.

      - alert: TamNoCeleryWorker
        expr: max without (instance) (tam_warning{code="no_celery_worker"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Rounds wait and no Celery worker is alive. Start `tam worker`.

      - alert: TamQueueIsOld
        expr: max without (instance) (tam_queue_age_seconds) > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A round has waited {{ $value | humanizeDuration }}. Add Celery workers.

      - alert: TamRoundsFailed
        expr: max without (instance) (increase(tam_rounds_failed_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Rounds failed in the last 15 minutes. See `tam status --state failed`.

      - alert: TamPoolIsFailing
        expr: max without (instance) (increase(tam_pool_failed_rounds_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Rounds of pool {{ $labels.pool }} failed. `tam pool status` has the cause.

      # A large backlog is normal. One that does not move while workers have room is not.
      # No requester has a fraction of the shares if all the waiting tasks are paused.
      - alert: TamPoolIsStuck
        expr: >-
          max without (instance) (tam_pool_oldest_waiting_seconds) > 3600
          and max without (instance) (tam_pool_free_room) > 0
          and max without (instance) (increase(tam_pool_offers_total[1h])) == 0
          unless max without (instance) (tam_pool_paused) == 1
          unless max without (instance, requester) (tam_pool_requester_share_fraction) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            Pool {{ $labels.pool }} has waiting items and free room, but made no offer for an hour.
            `tam pool tasks` says why a task waits.

      # The metric appears only once the hour has passed.
      - alert: TamRequesterIsOutranked
        expr: max without (instance) (tam_pool_requester_outranked) == 1
        labels: {severity: warning}
        annotations:
          summary: >-
            In pool {{ $labels.pool }}, the tasks of
            {{ with $labels.requester }}requester {{ printf "%q" . }}{{ else }}no requester{{ end }}
            have only lost to harder ones for an hour. Use the mechanism tam-share, or add workers.

      - alert: TamRequesterIsHeldBack
        expr: max without (instance) (tam_pool_requester_held_back) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            In pool {{ $labels.pool }}, the assignments of
            {{ with $labels.requester }}requester {{ printf "%q" . }}{{ else }}no requester{{ end }}
            take most of Redis's room, so further offers wait. Raise maxmemory, or shorten TAM_RETENTION.

      # The warning also counts the memory that is set aside for results still to come.
      - alert: TamRedisNearlyFull
        expr: max without (instance) (tam_warning{code="memory"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            Redis is past 75% of maxmemory, and new rounds are refused at 80%.
            Raise maxmemory, or shorten TAM_RETENTION.

      - alert: TamGroupHoldsResults
        expr: max without (instance) (tam_group_holds_results{group!="tam-archive"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Consumer group {{ $labels.group }} holds back results that are past their retention.
            Run its consumer, or `tam groups --delete {{ $labels.group }}`.

      # The error is looked up, since a label that changed would start the alert's wait again.
      - alert: TamWebhooksAreFailing
        expr: max without (instance) (tam_group_failing{group!="tam-archive"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            Webhooks of consumer group {{ $labels.group }} are failing. Check its receiver.
          description: &last_error >-
            {{ range printf "group by (error) (tam_group_last_error{job=%q,group=%q})"
            $labels.job $labels.group | query }}Last error: {{ .Labels.error }}. {{ end }}

      - alert: TamWebhooksAreStopped
        expr: max without (instance) (tam_group_stopped) > 0
        labels: {severity: warning}
        annotations:
          summary: >-
            Consumer group {{ $labels.group }} sends nothing, since its receiver answered 410 Gone.
            `tam status` says how to go on.

      - alert: TamEntriesAreParked
        expr: max without (instance) (tam_group_parked) > 0
        labels: {severity: warning}
        annotations:
          summary: >-
            Consumer group {{ $labels.group }} has parked entries. Mend the cause and
            `tam groups --redeliver {{ $labels.group }}`, or discard them.
          description: *last_error

      - alert: TamArchiveIsBehind
        expr: max without (instance, code) (tam_warning{code=~"archive_behind|archiver_fault"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The archive is falling behind, so rounds cannot leave Redis.
            `tam status` says whether the archiver or its database is at fault.

      - alert: TamRedisWentBack
        expr: max without (instance) (tam_warning{code="redis_went_back"}) == 1
        labels: {severity: critical}
        annotations:
          summary: >-
            Redis has lost its latest changes, as after a restore from a backup.
            `tam status` says since when. Trust the archive where the two differ.

      - alert: TamSentinelsLackMajority
        expr: max without (instance, code) (tam_warning{code="sentinel_minority"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No majority of the Sentinels answers for Redis's primary. See `tam status`.

      - alert: TamRedisMayLoseRounds
        expr: >-
          max without (instance) (tam_warning{code=~"eviction|no_persistence|late_persistence"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Redis is set up so that it can lose rounds ({{ $labels.code }}). See `tam status`.
