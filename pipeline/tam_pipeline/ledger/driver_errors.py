"""Translates the driver's errors into ours, each with its cause and its remedy."""

import re

from redis import exceptions

from tam_pipeline.errors import Full, Unavailable, Unreachable
from tam_pipeline.ledger.address import Address

_REFUSED_WRITES = {
    "MISCONF": "it cannot write to its disk (MISCONF): free some space there, and read its log",
    "READONLY": "it is a read-only replica: set TAM_REDIS_URL to the primary, or to the Sentinels",
    "NOREPLICAS": "it has fewer replicas than its min-replicas-to-write: bring a replica back",
}
# How Dragonfly, proxies and sharded services refuse a script that declares no keys.
_UNDECLARED_KEYS = re.compile(
    "undeclared key|without any input keys|non local key|same slot|CROSSSLOT|KEYS array"
    "|number of keys"
)
_FROM_CLUSTER = (exceptions.AskError, exceptions.ClusterDownError, exceptions.ClusterCrossSlotError)
_ONE_SERVER = "use a single Redis or Valkey server, with Sentinel for failover"


class WritesRefused(Unreachable):
    """Redis answers, but takes no writes until its operator acts."""


class Unconfirmed(exceptions.RedisError):
    """A failover could undo what was just read or written, so it has to be done again."""


def translate(cause: Exception, address: Address) -> Unavailable:
    text, redis = str(cause), f"Redis at {address}"
    code = _code(cause)
    if isinstance(cause, exceptions.AuthenticationError | exceptions.NoPermissionError):
        return Unavailable(
            f"{redis} refused this user or password ({text}): "
            "check TAM_REDIS_URL and the user's ACL"
        )
    if isinstance(cause, exceptions.OutOfMemoryError):
        return Full()
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return Unavailable(
            f"the certificate of {redis} is not trusted ({text}): "
            "name its authority with ?ssl_ca_certs=FILE in TAM_REDIS_URL"
        )
    if isinstance(cause, Unconfirmed):
        return Unreachable(
            f"{redis} could not confirm the request, because {text}: it may have taken effect, so "
            "check the replicas and any Sentinels, and make the same request again"
        )
    if code in _REFUSED_WRITES:
        return WritesRefused(f"{redis} refuses writes, because {_REFUSED_WRITES[code]}")
    if code in ("BUSY", "LOADING", "UNBLOCKED"):
        return Unreachable(f"{redis} is not ready ({text.rstrip('.')}): try again shortly")
    if isinstance(cause, exceptions.ResponseError):
        if _UNDECLARED_KEYS.search(text):
            return Unavailable(
                f"{redis} runs only scripts that declare their keys, as Dragonfly and clustered "
                f"services do, and the pipeline's scripts declare none ({text}): {_ONE_SERVER}"
            )
        if "cluster" in text.lower() or isinstance(cause, _FROM_CLUSTER):
            return cluster_refusal(address)
        return Unavailable(f"{redis} refused a command: {text}")
    remedy = "check the Sentinels and" if address.sentinels else "start it with `tam up`, or set"
    return Unreachable(f"{redis} is unreachable ({text.rstrip('.')}): {remedy} TAM_REDIS_URL")


def cluster_refusal(address: Address) -> Unavailable:
    return Unavailable(
        f"Redis at {address} is a Redis Cluster, which is not supported, because the pipeline's "
        f"scripts declare no keys and change many at once: {_ONE_SERVER}"
    )


def _code(cause: Exception) -> str:
    """Returns the first word of Redis's error, which the driver drops when it has a class."""
    if isinstance(cause, exceptions.ReadOnlyError | exceptions.MasterDownError):
        return "READONLY"
    if isinstance(cause, exceptions.BusyLoadingError):
        return "LOADING"
    text = str(cause).rpartition("of pipeline caused error: ")[2]
    return "READONLY" if "with replica instances" in text else text.partition(" ")[0]  # from WAIT
