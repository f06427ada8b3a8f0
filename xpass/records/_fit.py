"""Whether a reply fits the documents of an order or complaint."""

from collections.abc import Iterator, Sequence

from xpass._report import Finding, finding
from xpass.records._codes import ReplyType
from xpass.records._replies import ComplaintReply, OrderReply, Reply


def named_serial(name: str, serials: Sequence[str]) -> str | None:
    """Return the serial that a ``fehlerdokument`` means: itself, or the one at that position."""
    if name in serials:
        return name
    if name.isascii() and name.isdigit() and 1 <= int(name) <= len(serials):
        return serials[int(name) - 1]
    return None


def differs(number: str, element: str, theirs: object, ours: object) -> Finding:
    """Say that a reply has another value than the order with that number."""
    return finding("reply.differs", order=number, element=element, theirs=str(theirs), ours=ours)


def misfits(reply: Reply, number: str, serials: Sequence[str]) -> Iterator[Finding]:
    """Yield where a reply contradicts these documents, or itself."""
    if isinstance(reply, ComplaintReply):
        strangers = [d.serial for d in reply.decisions if d.serial not in serials]
    else:
        # A producer that could not read the order has counted no documents in it.
        if reply.document_count != len(serials) and (reply.document_count or not reply.failed):
            yield differs(number, "anzahldokumente", reply.document_count, len(serials))
        strangers = [d.serial for d in reply.rejected if not named_serial(d.serial, serials)]
        strangers += [s for s in (*reply.deferred, *reply.shipped) if s not in serials]
    if strangers:
        yield finding("reply.other-serials", order=number, serials=strangers[:10])
    if isinstance(reply, OrderReply):
        yield from _inconsistencies(reply, serials)
    yield from unspecific(reply)


def unspecific(reply: Reply) -> Iterator[Finding]:
    """Yield a finding for a Teillieferung that does not say which part is shipped."""
    if not isinstance(reply, OrderReply) or reply.type is not ReplyType.PART_DELIVERY:
        return
    if not (reply.failed or reply.shipped or reply.deferred):
        yield finding("reply.part-unnamed")


def _inconsistencies(reply: OrderReply, serials: Sequence[str]) -> Iterator[Finding]:
    rejected = [named_serial(d.serial, serials) or d.serial for d in reply.rejected]
    for element, count, listed in (
        ("anzahlfehlerdokumente", reply.rejected_count, rejected),
        ("anzahlnachlieferungsdokumente", reply.deferred_count, reply.deferred),
    ):
        # Otherwise we could not tell which documents are meant.
        if not reply.failed and count not in (len(listed), len(set(listed))):
            yield finding("reply.count", element=element, count=count, listed=len(listed))
    absent = serials if reply.failed else (*rejected, *reply.deferred)
    if both := sorted(set(reply.shipped).intersection(absent)):
        yield finding("reply.shipped-and-not", serials=both[:10])
