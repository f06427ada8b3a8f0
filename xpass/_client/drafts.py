"""Splitting checked applications into orders, each with the Bestellschein that gets signed."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import cast

from xpass._intake import CheckResult, Entry
from xpass._report import InputError, Language, OfficeError, Report, finding
from xpass._version import VERSION
from xpass._wire import order_slip
from xpass.records import Application, Header, Order, Packaging, Product, order_number
from xpass.records._identifiers import MAX_APPLICATIONS


@dataclass(frozen=True, kw_only=True)
class Sender:
    """Who orders, from whom, and how. ``ledger`` says where the numbers are counted, if by us."""

    authority: str
    ledger: str | None = field(repr=False)
    producer: str
    clerk: str | None
    municipality: str | None
    branch: str | None
    packaging: Packaging | None
    language: Language


@dataclass(frozen=True, slots=True)
class Item:
    """An application with its final serial, and the rejected document that it ``follows``."""

    entry: Entry
    serial: str
    follows: str | None = None

    def application(self) -> Application:
        application = self.entry.application()
        if application.serial == self.serial:
            return application
        return application.model_copy(update={"serial": self.serial})


class Draft:
    """One order, checked and numbered but not signed. Show its ``slip``, then seal or send it.

    It comes from ``prepare``, and goes to the client or office that prepared it.
    """

    def __init__(self, sender: Sender, items: Sequence[Item], running: int, now: datetime) -> None:
        self._key = f"{order_number(sender.authority, running)}-{secrets.token_hex(6)}"
        self._sender = sender
        self._items = items
        self._running = running
        self._now = now.replace(microsecond=0)
        self._slip: str | None = None

    def __repr__(self) -> str:
        return f"<Draft {self.key}: {len(self.serials)} x {self.product}>"

    @property
    def key(self) -> str:
        """The ``externerschluessel``. It never recurs, and the producer repeats it in replies."""
        return self._key

    @property
    def number(self) -> str:
        """The order number, which recurs after 999 orders."""
        return order_number(self._sender.authority, self._running)

    @property
    def product(self) -> Product:
        """The one product that is ordered."""
        return cast("Product", self._items[0].entry.product)  # a checked row has one

    @property
    def serials(self) -> tuple[str, ...]:
        """The documents that are ordered, by their position in the order."""
        return tuple(item.serial for item in self._items)

    @property
    def replaces(self) -> tuple[str, ...]:
        """For a replacement order, the faulty document at each position. Otherwise empty."""
        return tuple(item.entry.replaces for item in self._items if item.entry.replaces)

    @property
    def slip(self) -> str:
        """The Bestellschein. This very text goes into the order."""
        return self._slip or self._slip_of(self._without_slip())

    def order(self) -> Order:
        """Return the whole order. Images from files are loaded for it, and not kept."""
        order = self._without_slip()
        return order.model_copy(update={"slip": (self._slip or self._slip_of(order)).encode()})

    def _slip_of(self, order: Order) -> str:
        self._slip = order_slip(order, self._sender.language)
        return self._slip

    def _without_slip(self) -> Order:
        sender = self._sender
        return Order(
            header=Header(
                created_at=self._now,
                sender=sender.authority,
                recipient=sender.producer,
                user=sender.clerk,
                municipality=sender.municipality,
                branch=sender.branch,
                software="xpass",
                software_version=VERSION,
            ),
            authority=sender.authority,
            product=self.product,
            number=self.number,
            ordered_at=self._now,
            applications=tuple(item.application() for item in self._items),
            express=self.product.express,
            replacement=bool(self.replaces),
            packaging=sender.packaging,
            external_key=self.key,
        )


@dataclass(frozen=True)
class Plan:
    """The orders that some applications make, and all findings on those applications."""

    drafts: tuple[Draft, ...]
    report: Report


def refuse_foreign(draft: Draft, authority: str, ledger: str | None) -> None:
    """Refuse a draft whose numbers were counted elsewhere: it would pass those books by."""
    if (draft._sender.authority, draft._sender.ledger) != (authority, ledger):
        raise OfficeError(finding("office.foreign-draft", order=draft.number))


def batches(items: Iterable[Item]) -> list[list[Item]]:
    """Group by product, at most 150 a group, keeping the order of the rows."""
    by_product: dict[Product | None, list[Item]] = {}
    for item in items:
        by_product.setdefault(item.entry.product, []).append(item)
    return [
        group[start : start + MAX_APPLICATIONS]
        for group in by_product.values()
        for start in range(0, len(group), MAX_APPLICATIONS)
    ]


def refuse_faults(result: CheckResult, *, skip_faulty: bool) -> None:
    """Raise on any error. Faulty rows can be skipped; a fault of the file itself cannot."""
    in_rows = sum(len(Report(entry.findings).errors) for entry in result.entries)
    if len(result.report.errors) > (in_rows if skip_faulty else 0):
        raise InputError(*result.report)
