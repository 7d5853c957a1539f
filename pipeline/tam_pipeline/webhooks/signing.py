"""The headers that let a receiver prove that a message is ours, and is recent."""

import base64
import hmac

from tam_pipeline.errors import InvalidInput

_MIN_KEY_BYTES = 16
_HOW = 'make one with `export TAM_WEBHOOK_SECRET="whsec_$(openssl rand -base64 32)"`'


class Signer:
    """Signs with each of some space-separated secrets, so that a receiver can change its own."""

    def __init__(self, secrets: str | None) -> None:
        if not secrets:
            raise InvalidInput(
                f"TAM_WEBHOOK_SECRET is not set: {_HOW}, and give it to the receiver"
            )
        self._keys = [_key(secret) for secret in secrets.split()]

    def headers(self, message_id: str, sent_at: int, body: bytes) -> dict[str, str]:
        """`sent_at` is the attempt's own time in Unix seconds, since receivers refuse old ones."""
        signed = f"{message_id}.{sent_at}.".encode() + body
        digests = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        return {
            "webhook-id": message_id,
            "webhook-timestamp": str(sent_at),
            "webhook-signature": " ".join(f"v1,{digest.decode()}" for digest in digests),
        }


def _key(secret: str) -> bytes:
    encoded = secret.removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if len(key) < _MIN_KEY_BYTES:
        raise InvalidInput(
            f"TAM_WEBHOOK_SECRET is not whsec_ and the base64 of {_MIN_KEY_BYTES} bytes or more: "
            + _HOW
        )
    return key
