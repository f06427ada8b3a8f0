"""Splitting checked applications into orders, each with the Bestellschein that gets signed.

A draft is plain data that names its images by digest, so it can be stored, and be signed later
by another process.
"""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Annotated, Literal, Self, cast

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from xpass._client import pairs
from xpass._intake import CheckedRow, CheckedRows
from xpass._models import Stored
from xpass._report import Finding, InputError, Language, Report
from xpass._report.questions import concerning, of_a_whole_file
from xpass._report.storing import KeptFinding, StoredFinding
from xpass._version import VERSION
from xpass._wire import order_slip
from xpass.records import Application, Header, Order, Packaging, order_number
from xpass.records._checked import CheckedApplication
from xpass.records._identifiers import MAX_APPLICATIONS

ReadImage = Callable[[str], bytes]
"""Gives the bytes of the image with a digest."""


_KeptApplication = Annotated[
    CheckedApplication,
    PlainValidator(CheckedApplication.from_json),
    PlainSerializer(CheckedApplication.to_json),
]


@dataclass(frozen=True, kw_only=True)
class Sender:
    """Who orders, from whom, and how."""

    authority: str
    producer: str
    clerk: str | None
    municipality: str | None
    branch: str | None
    packaging: Packaging | None
    language: Language


@dataclass(frozen=True, slots=True)
class Item:
    """An application under its final serial.

    ``drawn`` says that the serial came from a block, ``follows`` is the rejected or cancelled
    document whose place it takes, and ``tray_id`` is its id if it waits in the tray. ``subject``
    is the application's from before its serial was drawn. A replacement is ``complained`` if the
    producer has the complaint already.
    """

    application: _KeptApplication
    subject: str = field(compare=False)
    findings: tuple[KeptFinding, ...] = field(default=(), compare=False)
    drawn: bool = False
    follows: str | None = None
    tray_id: str | None = None
    complained: bool = False

    @classmethod
    def of(cls, row: CheckedRow, of_source: Iterable[Finding] = ()) -> Self:
        """Take a row that has no error. A question about its whole source is one about it too."""
        application = cast("CheckedApplication", row.checked)
        findings = (*(of_a_whole_file(found) for found in of_source if found.id), *row.findings)
        placeless = tuple(found.replace(file=None, row=None) for found in findings)
        return cls(application, application.subject, placeless)

    @property
    def serial(self) -> str:
        return str(self.application.serial)

    def having(self, findings: Iterable[Finding]) -> Self:
        """Return the item with these findings in place of its own."""
        new = tuple(findings)
        return self if new == self.findings else replace(self, findings=new)


def findings_of(items: Iterable[Item]) -> list[Finding]:
    """Return the findings of some items, each with the serial of its own."""
    return [found.at(serial=item.serial) for item in items for found in item.findings]


def _with_subject(item: object) -> object:
    """An item that was stored before there were questions has no subject."""
    if not isinstance(item, dict) or "subject" in item:
        return item
    subject = CheckedApplication.from_json(item["application"]).subject
    findings = (StoredFinding(**one).finding() for one in item["findings"])
    return item | {"subject": subject, "findings": [concerning(f, subject) for f in findings]}


class Contents(Stored):
    """All that a draft's order is made of, except the bytes of its images."""

    format: Literal[1] = 1
    key: str
    running: int
    sender: Sender
    prepared_at: datetime
    version: str
    items: tuple[Annotated[Item, BeforeValidator(_with_subject)], ...]
    slip: str

    @classmethod
    def of(cls, sender: Sender, items: Iterable[Item], running: int, now: datetime) -> Self:
        """Number an order, and write its Bestellschein."""
        listed = tuple(items)
        numbered = cls(
            key=f"{order_number(sender.authority, running)}-{secrets.token_hex(6)}",
            running=running,
            sender=replace(sender, branch=listed[0].application.branch),
            prepared_at=now.replace(microsecond=0),
            version=VERSION,
            items=listed,
            slip="",
        )
        return numbered.replace(slip=order_slip(numbered.outline(), sender.language))

    @property
    def number(self) -> str:
        return order_number(self.sender.authority, self.running)

    @property
    def image_digests(self) -> set[str]:
        return {d for item in self.items for d in item.application.image_digests.values()}

    def outline(self) -> Order:
        """Return the order without the bytes of its images."""
        return self._order(item.application.without_images for item in self.items)

    def order(self, read_image: ReadImage) -> Order:
        """Return the whole order."""
        return self._order(item.application.application(read_image) for item in self.items)

    def _order(self, applications: Iterable[Application]) -> Order:
        sender, first = self.sender, self.items[0].application
        return Order(
            header=Header(
                created_at=self.prepared_at,
                sender=sender.authority,
                recipient=sender.producer,
                user=sender.clerk,
                municipality=sender.municipality,
                branch=sender.branch,
                software="xpass",
                software_version=self.version,
            ),
            authority=sender.authority,
            product=first.product,
            number=self.number,
            ordered_at=self.prepared_at,
            applications=tuple(applications),
            express=first.product.express,
            replacement=bool(first.replaces),
            complained=self.items[0].complained,
            packaging=sender.packaging,
            external_key=self.key,
            slip=self.slip.encode(),
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Prepared:
    """A draft as the library itself sees it.

    ``ledger`` says where its numbers were counted, if by an office. ``open_images`` is called for
    each order that is built, so that no draft holds on to images.
    """

    contents: Contents
    open_images: Callable[[], ReadImage]
    ledger: str | None = None
    stored: bool = False

    def order(self) -> Order:
        return self.contents.order(self.open_images())

    def with_items(self, items: Iterable[Item]) -> Self:
        """Return the draft with the same applications under other findings."""
        return replace(self, contents=self.contents.replace(items=tuple(items)))

    def with_yes(self, yes: pairs.Yes) -> Self:
        """Return the draft with those questions answered that ``yes`` names."""
        return self.with_items(
            replace(item, findings=yes.to(item.findings, item.serial))
            for item in self.contents.items
        )


def at_branch(item: Item, branch: str | None) -> Item:
    """Give an item this branch, unless it names its own."""
    if item.application.branch or not branch:
        return item
    return replace(item, application=item.application.with_numbers(branch=branch))


def batches(items: Iterable[Item]) -> list[list[Item]]:
    """Group by product and branch, with replacements apart and at most 150 a group, in sequence."""
    kinds: dict[object, list[Item]] = {}
    for item in items:
        one = item.application
        kind = (one.product, one.branch, bool(one.replaces), item.complained)
        kinds.setdefault(kind, []).append(item)
    return [
        group[start : start + MAX_APPLICATIONS]
        for group in kinds.values()
        for start in range(0, len(group), MAX_APPLICATIONS)
    ]


def refuse_faults(result: CheckedRows, *, skip_faulty: bool) -> None:
    """Raise on any error. Faulty rows can be skipped; a fault of the file itself cannot."""
    in_rows = sum(len(Report(row.findings).errors) for row in result.rows)
    if len(result.report.errors) > (in_rows if skip_faulty else 0):
        raise InputError(*result.report)


def goes_out(row: CheckedRow, *, skip_faulty: bool) -> bool:
    """Say whether a row goes into a draft. With ``skip_faulty``, an open question keeps it out."""
    return row.ok and not (skip_faulty and Report(row.findings).questions)
