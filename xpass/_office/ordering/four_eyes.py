"""The rule that whoever entered or changed an application does not sign it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xpass._client.drafts import Item, Prepared
from xpass._office.tray import overlap
from xpass._office.workstation import authority
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, OfficeError, finding
from xpass._store import history
from xpass._store.schema import documents
from xpass._store.transaction import Transaction

_SIGN_IN = "login:"
_MOST_NAMED = 20


class _Clerk(NamedTuple):
    name: str
    via: str | None = None

    def is_also(self, other: "_Clerk") -> bool:
        """Many share an API key, but a sign-in is one person's, under whatever name."""
        if self.via and self.via.startswith(_SIGN_IN) and self.via == other.via:
            return True
        return "".join(self.name.casefold().split()) == "".join(other.name.casefold().split())


def objections(
    station: Workstation, tx: Transaction, drafts: Sequence[Prepared], holder: str | None = None
) -> list[Finding]:
    """Say for each draft why this clerk, or the ``holder`` of the certificate, may not sign it."""
    if not (drafts and authority.four_eyes(station, tx)):
        return []
    signers = [_Clerk(tx.clerk, tx.via)]
    if holder and not _Clerk(holder).is_also(signers[0]):
        signers.append(_Clerk(holder))
    found = []
    for draft in drafts:
        contents = draft.contents
        ids = overlap.applications_of(tx, contents.items)
        authors = _authors(tx, contents.items, ids)
        of_its_file = [] if draft.stored else [_Clerk(contents.sender.clerk or "")]
        for signer in signers:
            if own := [
                item.serial
                for item, name in zip(contents.items, ids, strict=True)
                if any(map(signer.is_also, (*of_its_file, *authors.get(name or "", ()))))
            ]:
                named = own[:_MOST_NAMED] + ["…"] * (len(own) > _MOST_NAMED)
                order: dict[str, Any] = {"order": contents.number, "key": contents.key}
                found.append(
                    finding("signing.same-clerk", clerk=signer.name, serials=named, **order)
                )
    return found


def require_another(
    station: Workstation, tx: Transaction, drafts: Sequence[Prepared], holder: str | None = None
) -> None:
    """Refuse a signature that has :func:`objections`."""
    if found := objections(station, tx, drafts, holder):
        raise OfficeError(*found)


def _authors(
    tx: Transaction, items: Sequence[Item], ids: Sequence[str | None]
) -> dict[str, list[_Clerk]]:
    """Return who has ever entered or edited each application.

    Bringing one back into the tray counts too, unless it is ordered again just as it was.
    """
    follows = (item.follows for item in items if item.follows)
    digests = tx.only(documents.c.serial, documents.c.digest)
    ordered = {row.serial: row.digest for row in tx.rows_in(documents.c.serial, follows, digests)}
    as_it_was = {
        name
        for item, name in zip(items, ids, strict=True)
        if ordered.get(item.follows) == item.application.digest
    }
    lines = history.of_applications(tx, filter(None, ids))
    undone = {line.undoes for line in lines}
    authors: dict[str, list[_Clerk]] = {}
    for line in (line for line in lines if line.id not in undone):
        if line.event in (history.ENTERED, history.EDITED) or (
            line.event == history.REOPENED and line.application not in as_it_was
        ):
            authors.setdefault(line.application, []).append(_Clerk(line.clerk, line.via))
    return authors
