"""A draft as callers get it, and as bytes that they can keep."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal, Self

import pybase64
from pydantic import Field, PrivateAttr

from xpass._client import pairs
from xpass._client.drafts import Contents, Item, Prepared, findings_of
from xpass._models import Model, Stored
from xpass._report import Finding, InputError, OfficeError, Report, finding
from xpass._report.questions import once_each
from xpass._results.orders import LEFT_OUT, AlreadyOrdered, OrderedDocument
from xpass.records import Order, Product
from xpass.records._checked import file_digest


class DraftedDocument(OrderedDocument):
    """One document of a draft."""

    doubles: tuple[str, ...] = Field(
        description="Other documents that seem to be this person's. Each is a question."
    )
    findings: tuple[Finding, ...] = Field(description="What the signer should read about it.")

    @classmethod
    def of(cls, item: Item) -> Self:
        """Describe one item of a draft."""
        return cls(
            serial=item.serial,
            reference=item.application.reference,
            doubles=tuple(dict.fromkeys(filter(None, map(pairs.other_of, item.findings)))),
            findings=tuple(findings_of([item])),
        )


class Draft(Model):
    """One order, checked and numbered but not signed. Show its `slip`, then send it."""

    key: str = Field(description="Its `externerschluessel`, which names it and later its order.")
    number: str = Field(description="The order number, which recurs after 999 orders.")
    product: Product = Field(description="The product's code.")
    branch: str | None = Field(description="The Außenstelle that its documents go to.")
    serials: tuple[str, ...] = Field(
        repr=False, description="Its documents, in the order's sequence."
    )
    documents: tuple[DraftedDocument, ...] = Field(
        repr=False, description="The same, with details."
    )
    replaces: tuple[str, ...] = Field(
        repr=False, description="For a replacement order, the faulty documents."
    )
    prepared_at: datetime = Field(description="When it was prepared. The order bears this time.")
    prepared_by: str | None = Field(description="The clerk whom the order names.")
    slip: str = Field(repr=False, description="The Bestellschein. This very text is signed.")
    _prepared: Prepared = PrivateAttr()

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        """Describe a draft that the library has prepared."""
        contents, items = prepared.contents, prepared.contents.items
        draft = cls(
            key=contents.key,
            number=contents.number,
            product=items[0].application.product,
            branch=contents.sender.branch,
            serials=tuple(item.serial for item in items),
            documents=tuple(map(DraftedDocument.of, items)),
            replaces=tuple(filter(None, (item.application.replaces for item in items))),
            prepared_at=contents.prepared_at,
            prepared_by=contents.sender.clerk,
            slip=contents.slip,
        )
        draft._prepared = prepared
        return draft

    @property
    def references(self) -> Mapping[str, str]:
        """Each ``referenz`` that was stated, by serial."""
        return {one.serial: one.reference for one in self.documents if one.reference}

    @property
    def tray_ids(self) -> Mapping[str, str]:
        """By serial, the id of each application that waits in the tray."""
        return {item.serial: item.tray_id for item in self._prepared.contents.items if item.tray_id}

    @property
    def findings(self) -> Mapping[str, tuple[Finding, ...]]:
        """The questions, warnings and notes that the signer should read, by serial."""
        return {one.serial: one.findings for one in self.documents if one.findings}

    @property
    def questions(self) -> tuple[Finding, ...]:
        """The questions that still need a yes. Each names its document in ``serial``."""
        return once_each(q for one in self.documents for q in Report(one.findings).questions)

    @property
    def doubles(self) -> Mapping[str, tuple[str, ...]]:
        """By serial, the other documents that seem to be the same person's. Each is a question."""
        return {one.serial: one.doubles for one in self.documents if one.doubles}

    def order(self) -> Order:
        """Return the whole order. Images from files are loaded for it, and not kept."""
        return self._prepared.order()

    def to_bytes(self) -> bytes:
        """Return the draft with its images, for ``Client.load``. Store it only encrypted."""
        read, contents = self._prepared.open_images(), self._prepared.contents
        text = contents.to_json()
        whole = _DraftBytes(
            format=1,
            ledger=self._prepared.ledger is not None,
            draft=text,
            digest=file_digest(text.encode()),
            images={d: pybase64.b64encode_as_string(read(d)) for d in contents.image_digests},
        )
        return whole.to_json().encode()


class Plan(Model):
    """The orders that some applications make, and all findings on those applications."""

    drafts: tuple[Draft, ...] = Field(default=(), description="One for each order.")
    already_ordered: tuple[AlreadyOrdered, ...] = LEFT_OUT
    report: Report = Field(default=Report(), exclude=True)


class _DraftBytes(Stored):
    """A draft's contents as a text with its digest, and its images in base64 by their digests."""

    format: Literal[1]
    ledger: bool
    draft: str
    digest: str
    images: dict[str, str]


def with_yes(draft: Draft, yes: pairs.Yes) -> Draft:
    """Return a draft as it would be with this yes. Nothing is stored."""
    return Draft.of(draft._prepared.with_yes(yes))


def outline(draft: Draft) -> Order:
    """Return a draft's order without the bytes of its images."""
    return draft._prepared.contents.outline()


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
        stored = _DraftBytes.from_json(data)
        intact = file_digest(stored.draft.encode()) == stored.digest
        contents = Contents.from_json(stored.draft)
        images = {d: pybase64.b64decode(stored.images[d]) for d in contents.image_digests}
        intact &= all(file_digest(image) == digest for digest, image in images.items())
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        intact = False
    if not intact:
        raise InputError(finding("draft.damaged"))
    ledger = "an office" if stored.ledger else None
    return Draft.of(
        Prepared(contents=contents, open_images=lambda: images.__getitem__, ledger=ledger)
    )
