"""`tam up` beside another server on Redis's usual port, such as one that a package started."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tam_pipeline.errors import InvalidInput, Unavailable, Unreachable
from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.durability import MayLoseWork
from tam_pipeline.local.ports import LOOPBACK, free_port_above, is_answered
from tam_pipeline.local.redis_server import has_data
from tam_pipeline.settings import DEFAULT_REDIS_URL, Settings, default_redis_url, redis_url_file
from tam_pipeline.stores import UPGRADE


def choose_url(settings: Settings, data: Path) -> str:
    """Returns the default URL, or one on a free port if the server there is not to be used."""
    if _is_taken(settings.redis_url) and (has_data(data) or not _is_fit(settings)):
        return f"redis://{LOOPBACK}:{free_port_above(Address(settings.redis_url).port)}/0"
    return settings.redis_url


@contextmanager
def made_default(url: str) -> Iterator[None]:
    """Leads this user's commands and clients to `url`, unless they are given another.

    Of several `tam up` at once, they follow the latest, and go back when it stops.
    """
    if url == DEFAULT_REDIS_URL:
        yield
        return
    path, former = redis_url_file(), default_redis_url()
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.write_text(f"{url}\n")
    except OSError as error:
        raise InvalidInput(
            f"Redis's usual port is taken, and {path} cannot be written ({error.strerror}): "
            f"set TAM_REDIS_URL={url} here and wherever you use it"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            if default_redis_url() == url:
                path.unlink()
                if former not in (url, DEFAULT_REDIS_URL) and _is_taken(former):
                    path.write_text(f"{former}\n")


def _is_taken(url: str) -> bool:
    address = Address(url)
    return is_answered((address.host, address.port))


def _is_fit(settings: Settings) -> bool:
    """It only reads. Raises rather than leave behind the rounds that an unfit server holds."""
    with closing(Connection(settings, timeout=5, retry_seconds=0)) as connection:
        try:
            connection.require_durable()
        except MayLoseWork as refusal:
            keys = map(connection.key, UPGRADE.signs_of_use)
            if connection.call(lambda redis: redis.exists(*keys)):
                raise MayLoseWork(
                    f"{refusal}. It already holds a deployment's data. To start afresh instead, "
                    "set TAM_REDIS_URL to a free port"
                ) from None
            return False
        except Unreachable:  # it may be ours, and still be loading
            raise
        except Unavailable:  # it is too old, or wants a password
            return False
    return True
