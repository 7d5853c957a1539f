# For `promtool test rules`: two servers, a healthy first hour, and then everything wrong at once.
rule_files: [../../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'tam_redis_up{instance="a"}', values: 1x90 0x10}
      - {series: 'tam_redis_up{instance="b"}', values: 1x90 0x10}
      - {series: 'tam_queue_age_seconds{instance="a"}', values: 2x60 60+60x29}
      - {series: 'tam_rounds_failed_total{instance="a"}', values: 3x80 4x9}
      - {series: 'tam_warning{instance="a",code="no_celery_worker"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="b",code="no_celery_worker"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="a",code="memory"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="a",code="eviction"}', values: _x61 1x29}
      - {series: 'tam_group_holds_results{instance="a",group="billing"}', values: 0x60 1x29}
      - {series: 'tam_group_holds_results{instance="a",group="mail"}', values: 0x90}
      - {series: 'tam_group_holds_results{instance="a",group="tam-archive"}', values: 0x60 1x29}
      - {series: 'tam_warning{instance="a",code="archive_behind"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="a",code="archiver_fault"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="a",code="redis_went_back"}', values: _x61 1x29}
      - {series: 'tam_warning{instance="a",code="sentinel_minority"}', values: _x61 1x29}
    promql_expr_test:
      - expr: ALERTS
        eval_time: 60m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 90m
        exp_samples:
          - {labels: '{alertname="TamNoCeleryWorker"}', value: 1}
          - {labels: '{alertname="TamQueueIsOld"}', value: 1}
          - {labels: '{alertname="TamRoundsFailed"}', value: 1}
          - {labels: '{alertname="TamRedisNearlyFull"}', value: 1}
          - {labels: '{alertname="TamGroupHoldsResults"}', value: 1}
          - {labels: '{alertname="TamArchiveIsBehind"}', value: 1}
          - {labels: '{alertname="TamRedisWentBack"}', value: 1}
          - {labels: '{alertname="TamSentinelsLackMajority"}', value: 1}
          - {labels: '{alertname="TamRedisMayLoseRounds"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 100m
        exp_samples: [{labels: '{alertname="TamRedisUnreachable"}', value: 1}]
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 120m
        exp_samples: [{labels: '{alertname="TamNoMetrics"}', value: 1}]
    alert_rule_test:
      - alertname: TamGroupHoldsResults
        eval_time: 90m
        exp_alerts:
          - exp_labels: {group: billing, severity: warning}
            exp_annotations:
              summary: >-
                Consumer group billing holds back results that are past their retention.
                Run its consumer, or `tam groups --delete billing`.

  # One deployment's server stops while another's runs, and a third has never answered.
  - interval: 1m
    input_series:
      - {series: 'tam_redis_up{job="eu",instance="a"}', values: 1x60}
      - {series: 'tam_redis_up{job="eu",instance="replaced"}', values: 1x20 stale}
      - {series: 'tam_redis_up{job="us",instance="b"}', values: 1x20 stale}
      - {series: 'up{job="tam-asia",instance="c"}', values: 0x60}
      - {series: 'up{job="mail",instance="d"}', values: 0x60}
      - {series: 'tam_warning{job="eu",instance="a",code="late_persistence"}', values: 1x60}
      - {series: 'tam_warning{job="eu",instance="a",code="writes_refused"}', values: 1x60}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="TamNoMetrics",job="us"}', value: 1}
          - {labels: '{alertname="TamNoMetrics",job="tam-asia"}', value: 1}
          - {labels: '{alertname="TamRedisMayLoseRounds",job="eu"}', value: 1}
          - {labels: '{alertname="TamRedisRefusesWrites",job="eu"}', value: 1}

  - interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{alertname="TamNoMetrics"}', value: 1}]

  # Pools with old backlogs: one moves, one is full, two are paused, and one is stuck and fails too.
  - interval: 1m
    input_series:
      - {series: 'tam_redis_up{job="tam"}', values: 1x90}
      - {series: 'tam_pool_oldest_waiting_seconds{pool="busy"}', values: 0+60x90}
      - {series: 'tam_pool_oldest_waiting_seconds{pool="full"}', values: 0+60x90}
      - {series: 'tam_pool_oldest_waiting_seconds{pool="stuck"}', values: 0+60x90}
      - {series: 'tam_pool_free_room{pool="busy"}', values: 1x90}
      - {series: 'tam_pool_free_room{pool="full"}', values: 0x90}
      - {series: 'tam_pool_free_room{pool="stuck"}', values: 1x90}
      - {series: 'tam_pool_offers_total{pool="busy"}', values: 0+1x90}
      - {series: 'tam_pool_offers_total{pool="full"}', values: 7x90}
      - {series: 'tam_pool_offers_total{pool="stuck"}', values: 7x90}
      - {series: 'tam_pool_oldest_waiting_seconds{pool="paused"}', values: 0+60x90}
      - {series: 'tam_pool_free_room{pool="paused"}', values: 1x90}
      - {series: 'tam_pool_offers_total{pool="paused"}', values: 7x90}
      - {series: 'tam_pool_oldest_waiting_seconds{pool="tasks-paused"}', values: 0+60x90}
      - {series: 'tam_pool_free_room{pool="tasks-paused"}', values: 1x90}
      - {series: 'tam_pool_offers_total{pool="tasks-paused"}', values: 7x90}
      - {series: 'tam_pool_requester_share_fraction{pool="tasks-paused",requester="a"}', values: 0x90}
      - {series: 'tam_pool_requester_share_fraction{pool="stuck",requester="a"}', values: 0x90}
      - {series: 'tam_pool_requester_share_fraction{pool="stuck",requester="b"}', values: 1x90}
      - {series: 'tam_pool_paused{pool="paused"}', values: 1x90}
      - {series: 'tam_pool_paused{pool="stuck"}', values: 0x90}
      - {series: 'tam_pool_failed_rounds_total{pool="busy"}', values: 3x90}
      - {series: 'tam_pool_failed_rounds_total{pool="stuck"}', values: 0+1x90}
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="TamPoolIsStuck",pool="stuck"}', value: 1}
          - {labels: '{alertname="TamPoolIsFailing",pool="stuck"}', value: 1}

  # Two servers name an outranked requester. One requester is held back briefly, and one for long.
  - interval: 1m
    input_series:
      - {series: 'tam_redis_up{job="tam"}', values: 1x20}
      - {series: 'tam_pool_requester_outranked{instance="a",pool="p",requester="a \"b\""}', values: 1x10 stale}
      - {series: 'tam_pool_requester_outranked{instance="b",pool="p",requester="a \"b\""}', values: 1x10 stale}
      - {series: 'tam_pool_requester_held_back{instance="a",pool="p",requester="brief"}', values: _x7 1x3 stale}
      - {series: 'tam_pool_requester_held_back{instance="a",pool="p"}', values: 1x10 stale}
    promql_expr_test:
      - expr: ALERTS
        eval_time: 12m
        exp_samples: []
    alert_rule_test:
      - alertname: TamRequesterIsOutranked
        eval_time: 10m
        exp_alerts:
          - exp_labels: {pool: p, requester: a "b", severity: warning}
            exp_annotations:
              summary: >-
                In pool p, the tasks of requester "a \"b\"" have only lost to harder ones for an hour.
                Use the mechanism tam-share, or add workers.
      - alertname: TamRequesterIsHeldBack
        eval_time: 10m
        exp_alerts:
          - exp_labels: {pool: p, severity: warning}
            exp_annotations:
              summary: >-
                In pool p, the assignments of no requester take most of Redis's room, so further
                offers wait. Raise maxmemory, or shorten TAM_RETENTION.

  # Payroll's error changes while it fails. Mail fails briefly, and the archiver has its own alert.
  - interval: 1m
    input_series:
      - {series: 'tam_redis_up{job="tam"}', values: 1x20}
      - {series: 'tam_group_failing{job="tam",group="payroll"}', values: 3x20}
      - {series: 'tam_group_failing{job="tam",group="mail"}', values: 0x7 1x3}
      - {series: 'tam_group_failing{job="tam",group="tam-archive"}', values: 1x20}
      - {series: 'tam_group_parked{job="tam",group="payroll"}', values: 0x20}
      - {series: 'tam_group_parked{job="tam",group="billing"}', values: 2x20}
      - {series: 'tam_group_stopped{job="tam",group="payroll"}', values: 0x20}
      - {series: 'tam_group_stopped{job="tam",group="old"}', values: 1x20}
      - {series: 'tam_group_last_error{job="tam",group="payroll",error="503"}', values: 1x7 stale}
      - {series: 'tam_group_last_error{job="tam",group="payroll",error="500"}', values: _x8 1x9}
      - {series: 'tam_group_last_error{job="tam",group="billing",error="no account"}', values: 1x20}
    promql_expr_test:
      - expr: count by (alertname, group) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="TamWebhooksAreFailing",group="payroll"}', value: 1}
          - {labels: '{alertname="TamWebhooksAreStopped",group="old"}', value: 1}
          - {labels: '{alertname="TamEntriesAreParked",group="billing"}', value: 1}
    alert_rule_test:
      - alertname: TamWebhooksAreFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: tam, group: payroll, severity: warning}
            exp_annotations:
              summary: Webhooks of consumer group payroll are failing. Check its receiver.
              description: "Last error: 500. "
