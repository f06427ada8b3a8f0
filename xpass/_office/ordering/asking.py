"""The questions and errors that follow from what the office has ordered and what waits in it.

They can change at any moment. So they are worked out when an application is checked, whenever its
draft is loaded, and once more in the transaction that books it.
"""

from collections.abc import Iterator, Sequence

from xpass._client import pairs
from xpass._client.drafts import Item
from xpass._office.comparing.doubts import ENDED_BEFORE, by_the_ledger
from xpass._office.tray import overlap
from xpass._office.workstation.rules import ruling
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Phrase, finding
from xpass._report.questions import (
    Answers,
    answered,
    answers_in,
    once_each,
)
from xpass._store.transaction import Transaction
from xpass.records import _people as people

_OF_THE_LEDGER = frozenset(
    {
        *("double.possible", "double.unanswered", "double.may-come", "double.foreign-image"),
        *ENDED_BEFORE,
        "double.follows",  # in a draft of ledger format 2
        *("double.disputed", "order.reference-known", "order.other-person", "order.after-restore"),
    }
)


def _among_themselves(items: Sequence[Item]) -> Iterator[list[Finding]]:
    """Drafts that were prepared apart may be shown and signed together."""
    earlier = people.earlier_places([item.application for item in items])
    for item, places in zip(items, earlier, strict=True):
        yield [
            pairs.double(
                "double.possible",
                *(item.subject, other.subject, other.serial),
                documents=[Phrase("double.in-draft", serial=other.serial)],
                compared=pairs.compared(item.application, other.application),
            )
            for other in (items[place] for place in places)
        ]


def lasting(item: Item) -> list[Finding]:
    """Return the findings of an item that are not worked out anew."""
    renewed = _OF_THE_LEDGER if item.tray_id else _OF_THE_LEDGER | overlap.CODES
    return [found for found in item.findings if found.code not in renewed]


def asked_again(
    station: Workstation, tx: Transaction, items: Sequence[Item], answers: Answers
) -> list[Item]:
    """Return the items of drafts as things are now. A yes that still fits stays in force."""
    fresh = by_the_ledger(tx, items, station.settings.deadlines)
    for place, column, other in pairs.shared_images(dict(enumerate(i.application for i in items))):
        fault = finding("double.foreign-image", field=column, serial=items[other].serial)
        fresh[place] = fresh[place].having((*fresh[place].findings, fault))
    in_tray = overlap.by_the_tray(station, tx, items)
    result, ruled = [], ruling(station, tx)
    for item, new, waiting, among in zip(
        items, fresh, in_tray, _among_themselves(items), strict=True
    ):
        findings = once_each((*lasting(item), *new.findings, *waiting))
        # In a crowd with one name, the others in this draft would be further questions each time.
        if sum(found.code in pairs.SAME_PERSON for found in findings) < people.MOST_MATCHES:
            both, cut = (
                [*pairs.told_apart(item.subject, (*new.findings, *among))],
                len(new.findings),
            )
            findings = once_each((*lasting(item), *both[:cut], *waiting, *both[cut:]))
        findings = answered(ruled(findings), answers_in(item.findings))
        result.append(new.having(answered(findings, answers)))
    return result
