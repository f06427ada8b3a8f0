"""Verifying replies and booking them."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from xpass._client.opening import open_reply
from xpass._ledger.queries import references_of
from xpass._ledger.replies import book_reply
from xpass._office import inbox, keys
from xpass._office.results import Receipt
from xpass._office.site import Site
from xpass._office.transport import read_reply
from xpass._report import InputError, Report, SignatureError, TrustError, finding
from xpass.security import Trust

# A reply that is refused for the state of our revocation lists waits until they are mended.
_OUR_OWN_FAULT = "trust.crl-"


def receive(site: Site, sources: Sequence[bytes | str | os.PathLike[str]]) -> Iterator[Receipt]:
    """Book the given replies, or else those that the transport has. A bad one stops no other."""
    trust = keys.load_trust(site.folder, site.settings)
    for source in sources:
        if isinstance(source, bytes):
            yield _receive(site, trust, None, source)
            continue
        name = os.fspath(source)
        try:
            data = read_reply(Path(name))
        except OSError as error:
            unreadable = finding("cli.system", file=name, reason=error.strerror)
            yield Receipt(file=name, result="refused", report=Report((unreadable,)))
        else:
            yield _receive(site, trust, name, data)
    if not sources:
        yield from inbox.collect(site.channel, partial(_receive, site, trust), _stays)


def _stays(receipt: Receipt) -> bool:
    return any(found.code.startswith(_OUR_OWN_FAULT) for found in receipt.report)


def _receive(site: Site, trust: Trust, name: str | None, data: bytes) -> Receipt:
    algorithms = keys.load_algorithms(site.settings)
    try:
        reply, notes = open_reply(
            data, site.settings.authority, trust, algorithms, site.now(), name
        )
    except (InputError, SignatureError, TrustError) as error:
        findings = tuple(found.at(file=found.file or name) for found in error.report)
        return Receipt(file=name, result="refused", report=Report(findings))
    with site.ledger.write() as book:
        booking = book_reply(book, reply, data)
        references = references_of(book, booking.outcomes)
    result: Literal["booked", "repeat", "unmatched"] = "repeat" if booking.repeat else "booked"
    notes += booking.notes
    if booking.objections:
        result = "unmatched"
        notes += (*booking.objections, finding("reply.held", id=booking.id))
    return Receipt(
        file=name,
        result=result,
        report=Report(tuple(found.at(file=name) for found in notes)),
        id=booking.id,
        reply=reply,
        order_key=booking.order_key,
        outcomes=booking.outcomes,
        references=references,
    )
