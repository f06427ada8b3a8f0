"""Recording who signed what, and the rule that preparer and signer differ."""

import hashlib
from collections.abc import Sequence

from cryptography.x509 import Certificate

from xpass._client.message import SealedMessage
from xpass._office.workstation.station import Workstation
from xpass._report import OfficeError, finding
from xpass._store.schema import signings, slips
from xpass._store.transaction import Transaction
from xpass.records import Order
from xpass.security._certificates import spell_name


def require_second_clerk(station: Workstation, prepared_by: str | None) -> None:
    """Refuse to let the clerk who prepared an order sign it, if the settings demand two."""
    same = (prepared_by or "").casefold().split() == station.clerk.casefold().split()
    if station.settings.four_eyes and same:
        raise OfficeError(finding("signing.same-clerk", clerk=station.clerk))


def digests_of(sealed: Sequence[SealedMessage]) -> list[str]:
    """Return the digest of a sealed order, and then that of its complaint if it has one."""
    return [hashlib.sha256(each.xml).hexdigest() for each in sealed]


def record(
    station: Workstation,
    tx: Transaction,
    order: Order,
    digests: Sequence[str],
    certificate: Certificate,
) -> None:
    """Keep the record of a signing, once its order is entered in the same transaction."""
    message, *complaint = digests
    slip = order.slip or b""
    signing = {
        "order_key": str(order.external_key),
        "prepared_by": order.header.user or "",
        "prepared_at": order.header.created_at,
        "signed_by": tx.clerk,
        "signed_at": tx.now,
        "via": tx.via,
        "certificate_subject": spell_name(certificate.subject),
        "certificate_issuer": spell_name(certificate.issuer),
        "certificate_serial": f"{certificate.serial_number:X}",
        "slip_digest": hashlib.sha256(slip).hexdigest(),
        "message_digest": message,
        "complaint_digest": next(iter(complaint), None),
    }
    tx.insert(signings, [signing])
    tx.insert(slips, [{"order_key": order.external_key, "content": slip}])
