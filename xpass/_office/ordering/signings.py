"""Recording who signed what, and checking such a record later."""

import hashlib
import json
from base64 import b64decode
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache

from cryptography.x509 import Certificate

from xpass._client.message import SealedMessage
from xpass._office.documents.orders import signatures_in
from xpass._store.schema import orders, signings, slips
from xpass._store.transaction import Row, Transaction
from xpass.records import Order
from xpass.security._certificates import holder_of, parse_certificates, pem_of, spell_name
from xpass.security._sealing import verified

# What an order's row keeps a digest of. A column that is added later must not join these.
_COVERED = (
    *("order_key", "prepared_by", "prepared_at", "signed_by", "signed_at", "via", "sent_by"),
    *("slip_digest", "message_digest", "complaint_digest", "certificates", "signatures"),
)


def digests_of(sealed: Sequence[SealedMessage]) -> list[str]:
    """Return the digest of a sealed order, and then that of its complaint if it has one."""
    return [hashlib.sha256(each.xml).hexdigest() for each in sealed]


def record(
    tx: Transaction,
    order: Order,
    sealed: Sequence[SealedMessage],
    digests: Sequence[str],
    certificates: Sequence[Certificate],
    holder: str | None,
) -> None:
    """Keep the record of a signing, once its order is entered in the same transaction."""
    message, *complaint = digests
    slip = order.slip or b""
    signing = {
        "order_key": str(order.external_key),
        "prepared_by": order.header.user or "",
        "prepared_at": order.header.created_at,
        "signed_by": holder or tx.clerk,
        "signed_at": tx.now,
        "sent_by": holder and tx.clerk,
        "via": tx.via,
        **_named(certificates[0]),
        "slip_digest": hashlib.sha256(slip).hexdigest(),
        "message_digest": message,
        "complaint_digest": next(iter(complaint), None),
        "certificates": pem_of(certificates),
        "signatures": json.dumps([one.signature.model_dump() for one in sealed if one.signature]),
    }
    tx.insert(signings, [signing])
    tx.insert(slips, [{"order_key": order.external_key, "content": slip}])
    (stored,) = tx.rows(signings, signings.c.order_key == order.external_key)
    tx.update(orders, orders.c.key == order.external_key, signing_digest=_digest(stored))


def _named(certificate: Certificate) -> dict[str, str]:
    return {
        "certificate_subject": spell_name(certificate.subject),
        "certificate_issuer": spell_name(certificate.issuer),
        "certificate_serial": f"{certificate.serial_number:X}",
    }


def _digest(row: Row) -> str:
    values = (getattr(row, name) for name in _COVERED)
    spelt = [v.astimezone(UTC).isoformat() if isinstance(v, datetime) else v for v in values]
    return hashlib.sha256(json.dumps(spelt, default=repr).encode()).hexdigest()


def is_sound(row: Row, digest: str | None) -> bool:
    """Say whether a record is the one that its order has the ``digest`` of, and still verifies."""
    if not digest:  # ledger format 2 kept no signature
        return digest == "" and row.signatures is None
    if _digest(row) != digest or not (known := _signer(row.certificates)):
        return False
    certificate, holder, named = known
    signatures = signatures_in(row)
    return (
        all(getattr(row, name) == value for name, value in named.items())
        and (row.sent_by is None or row.signed_by == holder)
        and len(signatures) == 1 + bool(row.complaint_digest)
        and all(
            verified(b64decode(one.value), one.signed_info.encode(), certificate, one.algorithm)
            for one in signatures
        )
    )


@lru_cache(maxsize=256)
def _signer(pem: str | None) -> tuple[Certificate, str, Mapping[str, str]] | None:
    for first in parse_certificates(str(pem).encode()):
        return first, holder_of(first), _named(first)
    return None
