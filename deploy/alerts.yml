# Prometheus alert rules for the /metrics of `tam serve`. List this file under `rule_files`.
#
# Every server reports the whole deployment, so the rules drop `instance` and fire once.
# Give each deployment a scrape job of its own.
groups:
  - name: tam
    rules:
      - alert: TamNoMetrics
        expr: absent(tam_redis_up)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No `tam serve` answers Prometheus, so none of these alerts can fire.

      - alert: TamRedisUnreachable
        expr: max without (instance) (tam_redis_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis does not answer. Bring it back, and the rest carries on by itself.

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
        expr: max without (instance) (tam_group_holds_results) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Consumer group {{ $labels.group }} holds back results that are past their retention.
            Run its consumer, or `tam groups --delete {{ $labels.group }}`.

      - alert: TamRedisMayLoseRounds
        expr: max without (instance) (tam_warning{code=~"eviction|no_persistence"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Redis is set up so that it can lose rounds ({{ $labels.code }}). See `tam status`.
