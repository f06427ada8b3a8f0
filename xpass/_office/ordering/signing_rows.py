"""The lasting record of what was signed, and the Bestellschein that is kept beside it.

The certificates of each key that was opened are kept too, to be known while the key is locked.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime

from xpass._report import LedgerError, finding
from xpass._store.schema import signings, slips
from xpass._store.transaction import Book, Row


@dataclass(frozen=True, slots=True, kw_only=True)
class SigningRecord:
    """Who prepared and signed an order, with which certificate, and what exactly was signed.

    ``certificate_serial`` is hexadecimal. The digests are SHA-256: of the Bestellschein in UTF-8,
    and of the sealed order and complaint as the transport got them. ``slip`` is the Bestellschein,
    until one of the names on it is purged or erased. ``via`` names the API key, if one was used.
    """

    order_key: str
    prepared_by: str
    prepared_at: datetime
    signed_by: str
    signed_at: datetime
    via: str | None
    certificate_subject: str
    certificate_issuer: str
    certificate_serial: str
    slip_digest: str
    message_digest: str
    complaint_digest: str | None
    slip: str | None = field(repr=False)


def keep(book: Book, signing: SigningRecord) -> None:
    """Store the record, in the transaction that books its order."""
    row = asdict(signing)
    slip = row.pop("slip")
    book.insert(signings, [row])
    book.insert(slips, [{"order_key": signing.order_key, "content": slip.encode()}])


def signing_of(book: Book, order: Row) -> SigningRecord:
    """Return an order's record. One that was adopted, or booked in ledger format 1, has none."""
    rows = book.rows(signings, signings.c.order_key == order.key)
    if not rows:
        raise LedgerError(finding("signing.no-record", order=order.number))
    values = {name: getattr(rows[0], name) for name in SigningRecord.__slots__ if name != "slip"}
    return SigningRecord(**values, slip=slips_of(book, [order.key]).get(order.key))


def slips_of(book: Book, order_keys: Iterable[str]) -> dict[str, str]:
    """Return the Bestellschein of each of these orders that still has one, by the order's key."""
    rows = sorted(book.rows_in(slips.c.order_key, order_keys), key=lambda row: row.order_key)
    return {row.order_key: bytes(row.content).decode() for row in rows}
