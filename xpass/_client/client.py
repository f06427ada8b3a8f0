"""The client for vendors who keep their own books."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

from xpass import _days
from xpass._client.checking import check_in
from xpass._client.drafts import (
    Contents,
    Item,
    Prepared,
    Sender,
    at_branch,
    batches,
    findings_of,
    goes_out,
    refuse_faults,
)
from xpass._client.message import SealedMessage
from xpass._client.pairs import Yes, compare_rows
from xpass._client.plan import Draft, Plan, from_bytes, prepared
from xpass._client.sealing import Certificates, Sealer, ToSign, open_reply
from xpass._intake import Source
from xpass._report import InputError, Language, Report, finding
from xpass._report.questions import require_answers
from xpass._rules import Context
from xpass._wire import Schema
from xpass.records import Packaging, Product, Reply
from xpass.records._identifiers import is_authority
from xpass.security import Algorithms, Signer, Trust


class Client:
    """Seals orders and opens replies for one authority. It stores nothing, and is thread-safe.

    Counting order numbers, never using a serial twice and sending each message once are then the
    caller's job; :class:`Office` does them with a ledger. ``products`` are those that the
    authority may order, and ``schemas`` is a folder with the producer's own schema files. A
    client whose key is elsewhere needs no ``signer``. Its days and times are Germany's.
    """

    def __init__(
        self,
        authority: str,
        *,
        signer: Signer | None = None,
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
        accept: Collection[str] = (),
    ) -> Plan:
        """Check applications and split them into orders of one product and branch, at most 150.

        ``next_number`` gives each order its running number, which wraps after 999. With
        ``complaint`` the applications are replacements. Any error finding raises
        :class:`InputError`, unless ``skip_faulty`` leaves out those rows, and the rows with open
        questions too. Questions are answered with ``accept``, here or in :meth:`seal`.
        ``language`` is that of the Bestellschein.
        """
        now = self._now()
        context = Context(
            today=now.date(),
            authority=self._sender.authority,
            has_municipality=self._sender.municipality is not None,
            products=self._products,
            replacement=complaint,
        )
        result, yes = check_in(context, source, None), Yes(accept, clerk)
        result = result.with_rows(
            replace(row, findings=yes.to(row.findings, row.serial))
            for row in compare_rows(result.rows)
        )
        result = replace(result, own=yes.to(result.own))
        refuse_faults(result, skip_faulty=skip_faulty)
        rows = (row for row in result.rows if goes_out(row, skip_faulty=skip_faulty))
        items = (Item.of(row, result.own) for row in rows)
        sender = replace(self._sender, clerk=clerk, language=language)
        groups = batches(at_branch(item, sender.branch) for item in items)
        contents = [Contents.of(sender, group, next_number(), now) for group in groups]
        read = result.images.read
        drafts = (Draft.of(Prepared(contents=one, open_images=lambda: read)) for one in contents)
        return Plan(drafts=tuple(drafts), report=result.report)

    def load(self, data: bytes, *, max_age: timedelta = timedelta(hours=24)) -> Draft:
        """Return the draft that ``Draft.to_bytes`` gave, unless it is altered or too old."""
        draft = from_bytes(data)
        prepared(draft, self._sender.authority, None)
        if self._now() - draft.prepared_at >= max_age:
            hours = int(max_age / timedelta(hours=1))
            raise InputError(finding("draft.outdated", key=draft.key, hours=hours))
        return draft

    def to_sign(self, draft: Draft, certificates: Certificates) -> tuple[ToSign, ...]:
        """Return what a key that is elsewhere must sign: for the order, then for any complaint.

        ``certificates`` are the signer's and then any intermediates, as objects or as PEM.
        """
        order = prepared(draft, self._sender.authority, None).order()
        return self._sealer.to_sign(order, certificates, self._now())

    def seal(
        self,
        draft: Draft,
        *,
        certificates: Certificates = (),
        signatures: Sequence[bytes] | None = None,
        accept: Collection[str] = (),
    ) -> list[SealedMessage]:
        """Sign and encrypt an order. A replacement order is followed by its complaint.

        ``signatures`` answer :meth:`to_sign` for the same ``certificates``, and are verified.
        A question of the draft that ``accept`` does not name raises :class:`QuestionError`.
        """
        own = prepared(draft, self._sender.authority, None)
        require_answers(findings_of(own.with_yes(Yes(accept, None)).contents.items))
        order = own.order()
        if signatures is None:
            return self._sealer.seal(order, self._now())
        return self._sealer.seal_signed(order, certificates, signatures, self._now())

    def open(self, signed: bytes) -> tuple[Reply, Report]:
        """Verify a reply, and return what its signature covers with any warnings on it."""
        sealer, authority = self._sealer, self._sender.authority
        reply, findings = open_reply(
            signed, authority, sealer.trust, sealer.algorithms, self._now()
        )
        return reply, Report(findings)

    def _now(self) -> datetime:
        return _days.local(self._clock())
