"""Prometheus metrics. They are read from Redis, so every server shows the whole deployment."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from tam_pipeline.errors import Unavailable
from tam_pipeline.health.records import Health, Solves, Totals
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.rounds.records import SOLVE_SECONDS_BOUNDS
from tam_pipeline.service import Service
from tam_pipeline.web.work.executors import Executors

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BOUNDS = [*map(floatToGoString, SOLVE_SECONDS_BOUNDS), "+Inf"]
_GROUP_COUNTS = {
    "lag": "Entries that a consumer group has not read.",
    "pending": "Entries that a consumer group has read and not acknowledged.",
    "parked": "Entries that a consumer group has set aside.",
    "failing": "Entries whose delivery failed, and will be tried again.",
    "stopped": "Whether a receiver has stopped its consumer group's webhooks.",
}
_POOL_GAUGES = {
    "waiting_items": "Items that wait for a worker.",
    "oldest_waiting_seconds": "How long ago the oldest waiting task was added.",
    "unfinished_places": "Places of unfinished tasks that are not completed.",
    "workers": "Workers who have joined.",
    "free_workers": "Available workers who have room.",
    "free_room": "The load that available workers could still take.",
}
_POOL_COUNTERS = {
    "offers": "Offers made.",
    "completed": "Assignments completed.",
    "rounds": "Rounds started.",
    "failed_rounds": "Rounds that failed.",
}
_REQUESTER_GAUGES = {
    "waiting_items": "A requester's items that wait for a worker.",
    "unfinished_places": "Places of a requester's unfinished tasks that are not completed.",
    "share": "A requester's share.",
    "share_fraction": "A requester's part of the shares of all who compete now.",
}
_REQUESTER_COUNTERS = {
    "served": "Offers made for a requester.",
    "completed": "Assignments completed for a requester.",
}
_REQUESTERS_OF_A_POOL = 20  # of perhaps 30,000, and each has six series
_NO_SOLVES = Solves([0] * len(_BOUNDS), 0, 0)

_Records = Mapping[tuple[str, ...], object]  # by the values of their labels


@dataclass
class _Scrape(Collector):
    """Metrics that have been read already."""

    metrics: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


async def scrape(executors: Executors) -> bytes:
    """While Redis is away there is `tam_redis_up 0` and nothing else: no number is made up."""
    service = executors.service
    try:
        health, totals = await executors.call(lambda: (service.health(), service.totals()))
        requesters = await executors.call(_largest_backlogs, service, health)
        metrics = [
            *_work(health),
            *_pools(health),
            *_requesters(requesters),
            *_unserved(health),
            *_groups(health),
            *_server(health),
            *_totals(totals),
        ]
    except Unavailable:
        metrics = []
    up = GaugeMetricFamily("tam_redis_up", "Whether Redis answers.", bool(metrics))
    return generate_latest(_Scrape([up, *metrics]))


def _work(health: Health) -> Iterator[Metric]:
    yield _gauges("tam_rounds", "Rounds that are stored.", "state", dict(health.rounds.items()))
    yield GaugeMetricFamily(
        "tam_queue_age_seconds",
        "How long the oldest queued round has waited.",
        health.oldest_waiting_seconds or 0,
    )
    workers = health.celery_workers
    yield GaugeMetricFamily("tam_celery_workers", "Live Celery workers.", len(workers))
    yield GaugeMetricFamily(
        "tam_celery_processes", "Their processes.", sum(worker.processes for worker in workers)
    )


def _pools(health: Health) -> Iterator[Metric]:
    pools: _Records = {(pool.name,): pool for pool in health.pools}
    yield from _fields("tam_pool", ["pool"], pools, _POOL_GAUGES, _POOL_COUNTERS)
    paused = {pool.name: pool.terms.paused for pool in health.pools}
    yield _gauges("tam_pool_paused", "Whether a pool is paused.", "pool", paused)
    by = ["pool", "state"]
    stored = GaugeMetricFamily("tam_pool_assignments", "Assignments that are stored.", labels=by)
    for pool in health.pools:
        for state, count in pool.assignments.items():
            stored.add_metric([pool.name, state], count)
    yield stored


def _largest_backlogs(service: Service, health: Health) -> _Records:
    return {
        (pool.name, each.requester or ""): each
        for pool in health.pools
        for each in service.pools.largest_backlogs(pool.name, _REQUESTERS_OF_A_POOL)
    }


def _requesters(requesters: _Records) -> Iterator[Metric]:
    by = ["pool", "requester"]
    return _fields("tam_pool_requester", by, requesters, _REQUESTER_GAUGES, _REQUESTER_COUNTERS)


def _unserved(health: Health) -> Iterator[Metric]:
    """Names those whom the warnings name, who are few."""
    for name, meaning in (
        ("outranked", "A requester whose tasks have only lost to harder ones for an hour."),
        ("held_back", "A requester who gets no offers until Redis has more room."),
    ):
        by = ["pool", "requester"]
        family = GaugeMetricFamily(f"tam_pool_requester_{name}", meaning, labels=by)
        for pool in health.pools:
            for requester in getattr(pool, name) if pool.waiting_items else ():
                family.add_metric([pool.name, requester or ""], 1)
        yield family


def _groups(health: Health) -> Iterator[Metric]:
    for count, meaning in _GROUP_COUNTS.items():
        totals: Counter[str] = Counter()  # over the streams on which a name has a group
        for group in health.groups:
            if (value := getattr(group, count)) is not None:
                totals[group.name] += value
        yield _gauges(f"tam_group_{count}", meaning, "group", totals)
    yield _gauges(
        "tam_group_holds_results",
        "Whether a consumer group keeps results past their retention.",
        "group",
        {group.name: group.name in health.groups_holding_back for group in health.groups},
    )
    now, ages = time.time(), dict.fromkeys((group.name for group in health.groups), 0.0)
    for group in health.groups:
        if oldest := group.oldest_unacknowledged_at:
            ages[group.name] = max(ages[group.name], now - oldest.timestamp())
    meaning = "How long a consumer group's oldest unacknowledged entry has waited."
    yield _gauges("tam_group_age_seconds", meaning, "group", ages)
    meaning = "Why a consumer group's entries fail, or why the latest was parked."
    errors = GaugeMetricFamily("tam_group_last_error", meaning, labels=["group", "stream", "error"])
    for group in health.groups:
        if group.last_error:
            errors.add_metric([group.name, group.stream, group.last_error], 1)
    yield errors


def _server(health: Health) -> Iterator[Metric]:
    if health.used_memory is not None:
        yield GaugeMetricFamily("tam_redis_used_bytes", "Redis's memory.", health.used_memory)
    if health.max_memory is not None:
        yield GaugeMetricFamily("tam_redis_max_bytes", "Redis's maxmemory.", health.max_memory)
    codes = {warning.code: 1 for warning in health.warnings}
    yield _gauges("tam_warning", "A warning that `tam status` gives now.", "code", codes)


def _totals(totals: Totals) -> Iterator[Metric]:
    yield CounterMetricFamily("tam_rounds_accepted", "Rounds accepted.", totals.accepted)
    yield CounterMetricFamily("tam_rounds_done", "Rounds solved.", totals.done)
    yield CounterMetricFamily("tam_rounds_failed", "Rounds that failed.", totals.failed)
    yield CounterMetricFamily("tam_rounds_cancelled", "Rounds cancelled.", totals.cancelled)
    yield CounterMetricFamily("tam_requeues", "Attempts lost and made again.", totals.requeued)

    by = ["mechanism"]
    seconds = HistogramMetricFamily("tam_solve_seconds", "Time to solve a round.", labels=by)
    value = CounterMetricFamily("tam_value", "The total value of all results.", labels=by)
    # Every series starts at 0, or `increase` would miss a mechanism's first rounds.
    for mechanism in sorted({*MECHANISMS, *totals.solves}):
        solves = totals.solves.get(mechanism, _NO_SOLVES)
        buckets = list(zip(_BOUNDS, accumulate(solves.buckets), strict=True))
        seconds.add_metric([mechanism], buckets, solves.seconds)
        value.add_metric([mechanism], solves.value)
    yield from (seconds, value)


def _fields(
    prefix: str,
    labels: list[str],
    records: _Records,
    gauges: Mapping[str, str],
    counters: Mapping[str, str],
) -> Iterator[Metric]:
    """Yields a metric for each field that `gauges` or `counters` gives a meaning."""
    for kind, meanings in ((GaugeMetricFamily, gauges), (CounterMetricFamily, counters)):
        for name, meaning in meanings.items():
            family = kind(f"{prefix}_{name}", meaning, labels=labels)
            for values, record in records.items():
                family.add_metric(values, getattr(record, name) or 0)
            yield family


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for labelled, value in values.items():
        family.add_metric([labelled], value)
    return family
