"""Deciding for each checked row whether it is ordered, and what speaks against that."""

import hashlib
import json
from collections.abc import Callable, Container, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from xpass._client import pairs
from xpass._client.drafts import Item, ReadImage
from xpass._intake import CheckedRow
from xpass._office.comparing import doubts
from xpass._office.comparing.differences import Differences
from xpass._office.comparing.precedents import Precedents, Verdict
from xpass._office.workstation.rules import ruling
from xpass._office.workstation.station import Workstation
from xpass._report import Finding
from xpass._report.questions import concerning, once_each
from xpass._store import numbers
from xpass._store.transaction import Transaction
from xpass.records import Application
from xpass.records._checked import CheckedApplication

_IMAGES = ("photo", "signature", "left_print", "right_print")
_NOT_DIGESTED = {"serial", "branch", "system", "quality", *_IMAGES}


class Judged(NamedTuple):
    """A checked row with the ledger's findings added, and whether and how it is ordered."""

    row: CheckedRow
    verdict: Verdict


def with_yes(tx: Transaction, judged: Sequence[Judged], yes: pairs.Yes) -> list[CheckedRow]:
    """Return the rows with their questions answered. A serial may be one that was drawn before."""
    if not yes.answers:
        return [one.row for one in judged]
    drawn = numbers.drawn_for(tx, (verdict.claim for _, verdict in judged if verdict.claim))
    serials = (drawn.get(v.claim) if v.claim else row.serial for row, v in judged)
    return [
        row.having(yes.to(row.findings, serial))
        for (row, _), serial in zip(judged, serials, strict=True)
    ]


def judge(
    station: Workstation,
    tx: Transaction,
    rows: Sequence[CheckedRow],
    read_image: ReadImage,
    *,
    reorder: bool = False,
    follows: Mapping[int, str] | None = None,
    from_the_ledger: Container[int] = (),
    by_the_tray: Callable[[Sequence[Item]], list[list[Finding]]] | None = None,
) -> list[Judged]:
    """Compare rows with the ledger.

    The rows of a file are also compared with each other, and ``by_the_tray`` with what waits.
    ``follows`` gives, by row, the rejected document that it is known to be ordered again for.
    ``from_the_ledger`` are the rows that began as the text of an earlier document. A row that is
    not sent has no questions.
    """
    follows = follows or {}
    precedents = Precedents(tx, rows, follows.values())
    verdicts = [Verdict(send=False)] * len(rows)
    more: list[list[Finding]] = [[] for _ in rows]
    due, left_out = {}, set()
    for place, row in enumerate(rows):
        if row.checked is not None:
            is_same = partial(_has_digest, row.checked, read_image)
            verdict = precedents.judge(row, is_same, reorder=reorder, follows=follows.get(row.row))
            verdicts[place], subject = verdict, row.checked.subject
            more[place] += (concerning(found, subject) for found in verdict.findings)
            if verdict.send:
                due[place] = Item(row.checked, subject, follows=verdict.follows)
            else:
                left_out.add(place)
    items = list(due.values())
    doubted = doubts.by_the_ledger(tx, items, station.settings.deadlines)
    differences = Differences(tx, doubted)
    for place, item in zip(due, doubted, strict=True):
        more[place] += item.findings
        more[place] += differences.of(item, from_a_file=rows[place].row not in from_the_ledger)
    if by_the_tray:
        drawing = {place for place in due if verdicts[place].claim}
        rows = pairs.compare_rows(rows, left_out, drawing)
        for place, found in zip(due, by_the_tray(items), strict=True):
            more[place] += found
    judged, ruled = [], ruling(station, tx)
    for place, row in enumerate(rows):
        own = (found for found in row.findings if not (found.id and place in left_out))
        findings = ruled(once_each((*own, *more[place])))
        judged.append(Judged(row.having(findings), verdicts[place]))
    return judged


def _has_digest(application: CheckedApplication, read_image: ReadImage, stored: str | None) -> bool:
    """A document that was ordered under ledger format 1 has a digest by that format's recipe."""
    if stored is None or ":" in stored:
        return stored == application.digest
    return stored == application_digest(application.application(read_image))


def application_digest(application: Application) -> str:
    """Return the digest that ledger format 1 gave a document. Its recipe is fixed.

    It is needed to know such a document's application again. Later documents have the digest of
    their ``CheckedApplication``, which does not hash the images a second time.
    """
    fields = application.model_dump(mode="json", exclude=_NOT_DIGESTED, exclude_defaults=True)
    images = [getattr(application, name) for name in _IMAGES]
    outlines = [image and (len(image.data), image.description) for image in images]
    digest = hashlib.sha256(json.dumps([fields, outlines], sort_keys=True).encode())
    for image in filter(None, images):
        digest.update(image.data)
    return digest.hexdigest()[:32]
