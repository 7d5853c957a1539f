"""The `TAM_*` variables, read and checked in one place."""

import math
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from ipaddress import ip_address
from pathlib import Path

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits

DEFAULT_REDIS_URL = "redis://127.0.0.1:6379/0"

_SECONDS_IN = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_LONGEST_SECONDS = 36500 * 86400


@dataclass(frozen=True, slots=True)
class PoolLimits:
    """How much a pool holds. Items and queues are for each requester, so that none can fill it."""

    workers: int
    items: int  # that wait
    queues: int
    answer_bytes: int


@dataclass(frozen=True, slots=True)
class Settings:
    """One deployment's settings."""

    redis_url: str = field(repr=False)  # may hold a password
    redis_url_given: bool  # by an argument or by its variable
    prefix: str  # of every key and channel, Celery's too
    retention: float  # seconds that a round is kept after it ends
    time_limit: float  # seconds for one attempt at a round
    min_replicas: int  # that must have a round before it gets its receipt
    warm_up: bool  # whether a Celery worker compiles every kernel before it takes rounds
    json_logs: bool
    ignored_warnings: frozenset[str]  # codes that the health report leaves out
    api_token: str | None = field(repr=False)
    flower_url: str | None  # where the page's link leads
    archive_url: str | None = field(repr=False)  # may hold a password
    archive_retention: float | None  # seconds, or None for ever
    webhook_secret: str | None = field(repr=False)
    limits: Limits
    pool_limits: PoolLimits


def read_settings(redis_url: str | None = None, prefix: str | None = None) -> Settings:
    """The settings of this environment. An argument overrides its variable."""
    prefix = prefix or _variable("TAM_PREFIX") or "tam"
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", prefix):
        raise InvalidInput(
            f"TAM_PREFIX is {prefix!r}: use 1 to 64 letters, digits, '.', '_' or '-', and no ':'"
        )
    flower_url = _variable("TAM_FLOWER_URL") or None
    if flower_url and not re.match(r"https?://\S|/", flower_url):
        raise InvalidInput("TAM_FLOWER_URL must start with http://, https:// or /")
    redis_url = redis_url or _variable("TAM_REDIS_URL")
    return Settings(
        redis_url=redis_url or default_redis_url(),
        redis_url_given=bool(redis_url),
        prefix=prefix,
        retention=_seconds("TAM_RETENTION", default="7d"),
        time_limit=_seconds("TAM_TIME_LIMIT", default="10m"),
        min_replicas=_whole("TAM_MIN_REPLICAS", default=0, least=0),
        warm_up=_choice("TAM_COMPILE", "at-start", "on-demand") == "at-start",
        json_logs=_choice("TAM_LOG_FORMAT", "text", "json") == "json",
        ignored_warnings=_codes("TAM_IGNORE_WARNINGS"),
        api_token=_variable("TAM_API_TOKEN") or None,
        flower_url=flower_url,
        archive_url=_variable("TAM_ARCHIVE_URL") or None,
        archive_retention=_optional_seconds("TAM_ARCHIVE_RETENTION"),
        webhook_secret=_variable("TAM_WEBHOOK_SECRET") or None,
        limits=read_limits(),
        pool_limits=PoolLimits(
            workers=_whole("TAM_MAX_POOL_WORKERS", default=100_000, least=1),
            items=_whole("TAM_MAX_POOL_ITEMS", default=10_000_000, least=1),
            queues=_whole("TAM_MAX_POOL_QUEUES", default=20_000, least=1),
            answer_bytes=_whole("TAM_MAX_ANSWER_BYTES", default=64 * 2**10, least=1),
        ),
    )


def read_limits() -> Limits:
    defaults = asdict(Limits()).items()
    return Limits(**{name: _whole(f"TAM_{name.upper()}", value, 1) for name, value in defaults})


def usable_cores() -> int:
    """The cores that this process may run on, and no more than its container's quota."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):  # no such file, or "max" for no quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def redis_url_file() -> Path:
    """Where `tam up` tells this user's programs of its Redis, if the usual port was taken."""
    import click  # late, since a program that is given its URL can do without it

    return Path(click.get_app_dir("tam-pipeline"), "redis-url")


def read_max_memory() -> str:
    """`tam up`'s maxmemory. Half is left for the other parts, and for Redis to rewrite its file."""
    if text := _variable("TAM_REDIS_MAXMEMORY"):
        if not re.fullmatch(r"[0-9]{1,15}([kmg]b?)?", text, re.IGNORECASE):
            raise InvalidInput(f"TAM_REDIS_MAXMEMORY is {text!r}: use a size such as 500mb or 2gb")
        return text
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):  # no such file, or "max" for no limit
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return str(memory // 2)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _choice(name: str, default: str, other: str) -> str:
    text = _variable(name) or default
    if text not in (default, other):
        raise InvalidInput(f"{name} is {text!r}: use {default!r} or {other!r}")
    return text


def default_redis_url() -> str:
    try:
        return os.fsdecode(redis_url_file().read_bytes()).strip() or DEFAULT_REDIS_URL
    except OSError:
        return DEFAULT_REDIS_URL


def _codes(name: str) -> frozenset[str]:
    text = _variable(name)
    if not re.fullmatch(r"[a-z_, ]*", text):
        raise InvalidInput(f"{name} is {text!r}: use codes such as no_persistence,eviction")
    return frozenset(text.replace(",", " ").split())


def _whole(name: str, default: int, least: int) -> int:
    text = _variable(name) or str(default)
    if not re.fullmatch(r"[0-9]{1,15}", text) or int(text) < least:
        raise InvalidInput(f"{name} is {text!r}: use a whole number, at least {least}")
    return int(text)


def _seconds(name: str, default: str) -> float:
    return read_duration(name, _variable(name) or default)


def _optional_seconds(name: str) -> float | None:
    return read_duration(name, _variable(name)) if _variable(name) else None


def read_duration(name: str, text: str) -> float:
    """Returns the seconds in text such as 90, 15m or 7d. `name` is for the error."""
    match = re.fullmatch(r"([0-9]*\.?[0-9]+)([smhd]?)", text)
    seconds = float(match[1]) * _SECONDS_IN[match[2]] if match else 0
    if not 0 < seconds <= _LONGEST_SECONDS:
        raise InvalidInput(
            f"{name} is {text!r}: use seconds above 0, or a time such as 90s, 15m, 12h or 7d, "
            "up to 36500d"
        )
    return seconds


def _variable(name: str) -> str:
    return os.environ.get(name, "").strip()
