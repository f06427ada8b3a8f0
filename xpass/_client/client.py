"""The client for vendors who keep their own books."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

from xpass._client.checking import check_in
from xpass._client.drafts import Draft, Item, Plan, Sender, batches, refuse_faults, refuse_foreign
from xpass._client.message import SealedMessage
from xpass._client.opening import open_reply
from xpass._client.sealing import Sealer
from xpass._intake import Source
from xpass._report import InputError, Language, Report, finding
from xpass._rules import Context
from xpass._wire import Schema
from xpass.records import Packaging, Product, Reply
from xpass.records._identifiers import is_authority
from xpass.security import Algorithms, Signer, Trust


class Client:
    """Seals orders and opens replies for one authority. It stores nothing, and is thread-safe.

    Counting order numbers, never using a serial twice and sending each message once are then the
    caller's job; :class:`Office` does them with a ledger. ``products`` are those that the
    authority may order, and ``schemas`` is a folder with the producer's own schema files.
    """

    def __init__(
        self,
        authority: str,
        *,
        signer: Signer,
        trust: Trust,
        producer: str = "BDR",
        municipality: str | None = None,
        branch: str | None = None,
        packaging: Packaging | None = None,
        products: Collection[Product] = tuple(Product),
        algorithms: Algorithms | None = None,
        schemas: str | PathLike[str] | None = None,
        clock: Callable[[], datetime] = datetime.now,
    ) -> None:
        if not is_authority(authority):
            raise InputError(finding("office.bad-authority", value=authority))
        self._sender = Sender(
            authority=authority,
            ledger=None,
            producer=producer,
            clerk=None,
            municipality=municipality,
            branch=branch,
            packaging=packaging,
            language="de",
        )
        self._products = frozenset(products)
        schema = None if schemas is None else Schema(Path(schemas))
        self._sealer = Sealer(signer, trust, algorithms or Algorithms(), schema)
        self._clock = clock

    def prepare(
        self,
        source: Source,
        *,
        next_number: Callable[[], int],
        complaint: bool = False,
        skip_faulty: bool = False,
        clerk: str | None = None,
        language: Language = "de",
    ) -> Plan:
        """Check applications and split them into orders of one product and at most 150.

        ``next_number`` gives each order its running number, which wraps after 999. With
        ``complaint`` the applications are replacements. Any error finding raises
        :class:`InputError`, unless ``skip_faulty`` leaves those rows out. ``language`` is that of
        the Bestellschein.
        """
        now = self._now()
        context = Context(
            today=now.date(),
            authority=self._sender.authority,
            products=self._products,
            replacement=complaint,
        )
        result = check_in(context, source, None).public()
        refuse_faults(result, skip_faulty=skip_faulty)
        groups = batches(Item(entry, str(entry.serial)) for entry in result.entries if entry.ok)
        sender = replace(self._sender, clerk=clerk, language=language)
        drafts = tuple(Draft(sender, group, next_number(), now) for group in groups)
        return Plan(drafts, result.report)

    def seal(self, draft: Draft) -> list[SealedMessage]:
        """Sign and encrypt an order. A replacement order is followed by its complaint."""
        refuse_foreign(draft, self._sender.authority, None)
        return self._sealer.seal(draft.order(), self._now())

    def open(self, signed: bytes) -> tuple[Reply, Report]:
        """Verify a reply, and return what its signature covers with any warnings on it."""
        sealer, authority = self._sealer, self._sender.authority
        reply, findings = open_reply(
            signed, authority, sealer.trust, sealer.algorithms, self._now()
        )
        return reply, Report(findings)

    def _now(self) -> datetime:
        return self._clock().astimezone()
