"""Splitting checked applications into orders, each with the Bestellschein that gets signed.

A draft is plain data that names its images by digest, so it can be stored, and be signed later
by another process.
"""

import json
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any, Self, cast

import pybase64

from xpass._client import pairs
from xpass._intake import CheckedRow, CheckedRows
from xpass._report import Finding, InputError, Language, OfficeError, Report, finding
from xpass._report.questions import concerning, of_a_whole_file, once_each
from xpass._report.storing import finding_from_data, finding_to_data
from xpass._version import VERSION
from xpass._wire import order_slip
from xpass.records import Application, Header, Order, Packaging, Product, order_number
from xpass.records._checked import AlreadyOrdered, CheckedApplication, file_digest
from xpass.records._identifiers import MAX_APPLICATIONS

ReadImage = Callable[[str], bytes]
"""Gives the bytes of the image with a digest."""

_FORMAT = 1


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
    is the application's from before its serial was drawn.
    """

    application: CheckedApplication
    subject: str = field(compare=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)
    drawn: bool = False
    follows: str | None = None
    tray_id: str | None = None

    @classmethod
    def of(cls, row: CheckedRow, of_source: Iterable[Finding] = ()) -> Self:
        """Take a row that has no error. A question about its whole source is one about it too."""
        application = cast("CheckedApplication", row.checked)
        findings = (*(of_a_whole_file(found) for found in of_source if found.id), *row.findings)
        placeless = tuple(replace(found, file=None, row=None) for found in findings)
        return cls(application, application.subject, placeless)

    @property
    def serial(self) -> str:
        return str(self.application.serial)


def findings_of(items: Iterable[Item]) -> list[Finding]:
    """Return the findings of some items, each with the serial of its own."""
    return [found.at(serial=item.serial) for item in items for found in item.findings]


@dataclass(frozen=True, kw_only=True, repr=False)
class Contents:
    """All that a draft's order is made of, except the bytes of its images."""

    key: str
    running: int
    sender: Sender
    prepared_at: datetime
    version: str
    items: tuple[Item, ...]
    slip: str

    @classmethod
    def of(cls, sender: Sender, items: Iterable[Item], running: int, now: datetime) -> Self:
        """Number an order, and write its Bestellschein."""
        numbered = cls(
            key=f"{order_number(sender.authority, running)}-{secrets.token_hex(6)}",
            running=running,
            sender=sender,
            prepared_at=now.replace(microsecond=0),
            version=VERSION,
            items=tuple(items),
            slip="",
        )
        return replace(numbered, slip=order_slip(numbered.outline(), sender.language))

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
            packaging=sender.packaging,
            external_key=self.key,
            slip=self.slip.encode(),
        )

    def to_json(self) -> str:
        """Return the text that :meth:`from_json` reads. It holds personal data."""
        items = [
            {
                "application": item.application.to_json(),
                "subject": item.subject,
                "findings": [finding_to_data(found) for found in item.findings],
                "drawn": item.drawn,
                "follows": item.follows,
                "tray_id": item.tray_id,
            }
            for item in self.items
        ]
        spelt = {"sender": asdict(self.sender), "prepared_at": self.prepared_at.isoformat()}
        return json.dumps(vars(self) | spelt | {"items": items}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what :meth:`to_json` wrote."""
        stored = json.loads(text)
        sender = stored["sender"]
        sender["packaging"] = sender["packaging"] and Packaging(sender["packaging"])
        read = {
            "sender": Sender(**sender),
            "prepared_at": datetime.fromisoformat(stored["prepared_at"]),
            "items": tuple(map(_item_from, stored["items"])),
        }
        return cls(**stored | read)


def _item_from(stored: dict[str, Any]) -> Item:
    application = CheckedApplication.from_json(stored["application"])
    findings = tuple(map(finding_from_data, stored["findings"]))
    if "subject" not in stored:  # it was stored before there were questions
        stored = stored | {"subject": application.subject}
        findings = tuple(concerning(found, application.subject) for found in findings)
    read: dict[str, Any] = {"application": application, "findings": findings}
    return Item(**stored | read)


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
        return replace(self, contents=replace(self.contents, items=tuple(items)))

    def with_yes(self, yes: pairs.Yes) -> Self:
        """Return the draft with those questions answered that ``yes`` names."""
        return self.with_items(
            replace(item, findings=yes.to(item.findings, item.serial))
            for item in self.contents.items
        )


class Draft:
    """One order, checked and numbered but not signed. Show its ``slip``, then seal or send it.

    It comes from ``prepare``, and goes to the client or office that prepared it.
    """

    def __init__(self, prepared: Prepared) -> None:
        self._prepared = prepared
        self._contents = prepared.contents

    def __repr__(self) -> str:
        return f"<Draft {self.key}: {len(self.serials)} x {self.product}>"

    @property
    def key(self) -> str:
        """The ``externerschluessel``. It never recurs, and the producer repeats it in replies."""
        return self._contents.key

    @property
    def number(self) -> str:
        """The order number, which recurs after 999 orders."""
        return self._contents.number

    @property
    def product(self) -> Product:
        """The one product that is ordered."""
        return self._contents.items[0].application.product

    @property
    def serials(self) -> tuple[str, ...]:
        """The documents that are ordered, by their position in the order."""
        return tuple(item.serial for item in self._contents.items)

    @property
    def references(self) -> Mapping[str, str]:
        """Each ``referenz`` that was stated, by serial."""
        stated = ((item.serial, item.application.reference) for item in self._contents.items)
        return {serial: reference for serial, reference in stated if reference}

    @property
    def tray_ids(self) -> Mapping[str, str]:
        """By serial, the id of each application that waits in the tray."""
        return {item.serial: item.tray_id for item in self._contents.items if item.tray_id}

    @property
    def replaces(self) -> tuple[str, ...]:
        """For a replacement order, the faulty document at each position. Otherwise empty."""
        faulty = (item.application.replaces for item in self._contents.items)
        return tuple(filter(None, faulty))

    @property
    def prepared_at(self) -> datetime:
        """When it was prepared. The order bears this time."""
        return self._contents.prepared_at

    @property
    def prepared_by(self) -> str | None:
        """The clerk whom the order names."""
        return self._contents.sender.clerk

    @property
    def findings(self) -> Mapping[str, tuple[Finding, ...]]:
        """The questions, warnings and notes that the signer should read, by serial."""
        items = self._contents.items
        return {item.serial: tuple(findings_of([item])) for item in items if item.findings}

    @property
    def questions(self) -> tuple[Finding, ...]:
        """The questions that still need a yes. Each names its document in ``serial``."""
        return once_each(Report(tuple(findings_of(self._contents.items))).questions)

    @property
    def doubles(self) -> Mapping[str, tuple[str, ...]]:
        """By serial, the other documents that seem to be the same person's. Each is a question."""
        named = ((i.serial, map(pairs.other_of, i.findings)) for i in self._contents.items)
        others = ((serial, tuple(dict.fromkeys(filter(None, some)))) for serial, some in named)
        return {serial: some for serial, some in others if some}

    @property
    def slip(self) -> str:
        """The Bestellschein. This very text goes into the order."""
        return self._contents.slip

    def order(self) -> Order:
        """Return the whole order. Images from files are loaded for it, and not kept."""
        return self._prepared.order()

    def to_bytes(self) -> bytes:
        """Return the draft with its images, for ``Client.load``. Store it only encrypted."""
        read, text = self._prepared.open_images(), self._contents.to_json()
        images = {d: pybase64.b64encode_as_string(read(d)) for d in self._contents.image_digests}
        head = {"format": _FORMAT, "ledger": self._prepared.ledger is not None}
        return json.dumps(
            head | {"draft": text, "digest": file_digest(text.encode()), "images": images}
        ).encode()


def with_yes(draft: Draft, yes: pairs.Yes) -> Draft:
    """Return a draft as it would be with this yes. Nothing is stored."""
    return Draft(draft._prepared.with_yes(yes))


def outline(draft: Draft) -> Order:
    """Return a draft's order without the bytes of its images."""
    return draft._contents.outline()


def prepared(draft: Draft, authority: str, ledger: str | None) -> Prepared:
    """Return a draft's data. It is refused unless its order number was drawn from this ledger.

    A stored draft is looked up by its key in any case, so it may come from another workstation.
    """
    own = draft._prepared
    elsewhere = own.ledger != ledger and not (own.stored and ledger is not None)
    if own.contents.sender.authority != authority or elsewhere:
        raise OfficeError(finding("office.foreign-draft", order=draft.number))
    return own


def from_bytes(data: bytes) -> Draft:
    """Read what ``Draft.to_bytes`` wrote, and refuse it if any part has changed."""
    try:
        stored = json.loads(data)
        intact = stored["format"] == _FORMAT
        intact &= file_digest(stored["draft"].encode()) == stored["digest"]
        contents = Contents.from_json(stored["draft"])
        images = {d: pybase64.b64decode(stored["images"][d]) for d in contents.image_digests}
        intact &= all(file_digest(image) == digest for digest, image in images.items())
        ledger = "an office" if stored["ledger"] else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        intact = False
    if not intact:
        raise InputError(finding("draft.damaged"))
    return Draft(Prepared(contents=contents, open_images=lambda: images.__getitem__, ledger=ledger))


@dataclass(frozen=True)
class Plan:
    """The orders that some applications make, and all findings on those applications.

    ``already_ordered`` are the rows that are left out because they went out before.
    """

    drafts: tuple[Draft, ...]
    report: Report
    already_ordered: tuple[AlreadyOrdered, ...] = ()


def batches(items: Iterable[Item]) -> list[list[Item]]:
    """Group by product, with replacements apart and at most 150 a group, keeping the sequence."""
    kinds: dict[tuple[Product, bool], list[Item]] = {}
    for item in items:
        kind = (item.application.product, bool(item.application.replaces))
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
