"""Sealing drafts, and booking each with its messages in one transaction."""

import json
import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cryptography.x509 import Certificate

from xpass._client import pairs
from xpass._client.drafts import Item, Prepared, findings_of
from xpass._client.message import SealedMessage
from xpass._client.plan import Draft, Plan, prepared
from xpass._client.sealing import Certificates, KeepPlain, Sealer, ToSign
from xpass._days import CLOCKS_APART
from xpass._files import write_through
from xpass._office.documents import access
from xpass._office.exchange import outgoing
from xpass._office.exchange.dispatch import flush
from xpass._office.ordering import asking, entering, four_eyes, signings, stored_drafts
from xpass._office.tray import draft_rows, overlap, retention, tray_rows
from xpass._office.workstation import keys, signers
from xpass._office.workstation.declarations import declare
from xpass._office.workstation.rules import require_clear
from xpass._office.workstation.station import Workstation
from xpass._report import (
    Finding,
    InputError,
    LedgerError,
    QuestionError,
    Report,
    SignatureError,
    XPassError,
    finding,
)
from xpass._report.findings import is_accepted
from xpass._report.questions import Answers, answers_in
from xpass._results.orders import Dispatch, OrderedDocument, SentMessage
from xpass._store.transaction import Row
from xpass._waiting import BackgroundCall
from xpass._wire import Schema
from xpass.records import Order, Product
from xpass.security import Signer
from xpass.security._certificates import given_certificates, pem_of

_log = logging.getLogger("xpass.orders")

_SIGNERS_KEPT = 4


class Interrupted(KeyboardInterrupt):
    """Ctrl+C, after the orders in ``sent`` were booked."""

    def __init__(self, sent: Dispatch) -> None:
        super().__init__(" ".join(found.message() for found in sent.report))
        self.sent = sent


class _Sealed(NamedTuple):
    """A draft's order, its sealed messages, and the signer's certificates, its own first.

    Only a personal certificate has a ``holder``.
    """

    order: Order
    messages: list[SealedMessage]
    certificates: tuple[Certificate, ...]
    holder: str | None


@dataclass
class Signing:
    """How the drafts of one call are signed: by a signer, or by ``signatures`` made elsewhere.

    ``own`` is the signer that the office was opened with. ``signer`` is asked for only if there is
    something to sign. ``accept`` is the signer's yes to questions.
    """

    station: Workstation
    own: Signer | None
    signer: Callable[[], Signer]
    signatures: Sequence[bytes] | None = None
    plain_xml: Path | None = None
    accept: Collection[str] = ()
    _opened: Signer | None = field(default=None, init=False)

    def seal(self, draft: Prepared) -> _Sealed:
        """Sign and encrypt a draft."""
        keep = partial(_keep_plain, self.plain_xml) if self.plain_xml else None
        if keep:
            access.note(self.station, (), *filter(None, (i.tray_id for i in draft.contents.items)))
        if self.signatures is not None:
            return self._seal_signed(draft, self.signatures, keep)
        signer = self._opened = self._opened or self.signer()
        certificates = tuple(signer.certificates)
        # Sealing says what is wrong with a signer that has no certificate.
        usable = certificates and isinstance(certificates[0], Certificate)
        holder = _holder_who_may(self.station, draft, certificates[0]) if usable else None
        order = stored_drafts.order_of(self.station, draft)
        sealed = _sealer(self.station, signer).seal(order, _now(self.station, draft), keep)
        return _Sealed(order, sealed, certificates, holder)

    def _seal_signed(
        self, draft: Prepared, signatures: Sequence[bytes], keep: KeepPlain | None
    ) -> _Sealed:
        """Any of the last few who asked for the bytes to sign may be the one who signed them."""
        station, name = self.station, draft.contents.key
        with station.ledger.read() as tx:
            row = stored_drafts.require_live(station, tx, name) if draft.stored else None
        chains = (signers_of(row) if row else None) or []
        sealer, order, refusals = _sealer(station, None), stored_drafts.order_of(station, draft), []
        for chain in chains:
            try:
                sealed = sealer.seal_signed(order, chain, signatures, _now(station, draft), keep)
            except SignatureError as error:
                refusals.append(error)
                continue
            certificates = tuple(given_certificates(chain))
            signers.require_allowed(station, certificates[0], self.own)
            return _Sealed(order, sealed, certificates, signers.holder(station, certificates[0]))
        raise refusals[0] if refusals else SignatureError(finding("draft.not-asked", key=name))


def _holder_who_may(station: Workstation, draft: Prepared, certificate: Certificate) -> str | None:
    """Return a personal certificate's holder. No key is asked for what could not be booked."""
    holder = signers.holder(station, certificate)
    with station.ledger.read() as tx:
        signers.require_not_withdrawn(tx, certificate)
        four_eyes.require_another(station, tx, [draft], holder)
    return holder


def objections(station: Workstation, given: Iterable[Draft | str]) -> list[Finding]:
    """Say which of these drafts the clerk may not sign, and why."""
    drafts = [
        own
        for one in given
        for own in (
            stored_drafts.load(station, [one])
            if isinstance(one, str)
            else [prepared(one, station.settings.authority, station.ledger_name)]
        )
    ]
    with station.ledger.read() as tx:
        return four_eyes.objections(station, tx, drafts)


def to_sign(
    station: Workstation, draft: Draft | str, certificates: Certificates, own: Signer | None
) -> tuple[ToSign, ...]:
    """Give out the bytes to sign for a stored draft, and note for which certificates."""
    name = draft if isinstance(draft, str) else draft.key
    with station.ledger.read() as tx:
        stored_drafts.require_live(station, tx, name)
    declare(station, wait=True)
    given = given_certificates(certificates)
    signers.require_allowed(station, given[0], own)
    for one in stored_drafts.load(station, [name]):
        _holder_who_may(station, one, given[0])
        order = stored_drafts.order_of(station, one)
        parts = _sealer(station, None).to_sign(order, certificates, _now(station, one))
        chain = [pem_of([each]) for each in given]
        with station.ledger.write() as tx:
            before = signers_of(stored_drafts.require_live(station, tx, name)) or []
            chains = [chain, *(other for other in before if other != chain)][:_SIGNERS_KEPT]
            draft_rows.note_certificates(tx, name, json.dumps(chains))
        return parts
    raise LedgerError(finding("draft.sent", key=name))


def signers_of(draft: Row) -> list[list[str]] | None:
    """Return the certificates of each who has asked for the bytes to sign, or None if damaged."""
    try:
        chains: list[list[str]] = json.loads(draft.certificates or "[]")
        return [chain for chain in chains if given_certificates(chain)]
    except (ValueError, TypeError, XPassError):
        return None


def send_plan(station: Workstation, plan: Plan, signing: Signing) -> Dispatch:
    """Send all drafts of a plan, or with none offer what is still queued."""
    try:
        sent = send(station, plan.drafts, signing)
    except XPassError as error:
        error.sent = error.sent and error.sent.replace(already_ordered=plan.already_ordered)
        raise
    queued = sent.report if plan.drafts else flush(station).values()
    return sent.replace(
        report=Report((*plan.report, *queued)), already_ordered=plan.already_ordered
    )


def send(station: Workstation, given: Iterable[Draft | str], signing: Signing) -> Dispatch:
    """Send draft after draft. Whatever stops it says which orders went out before."""
    names, pending = _resolve(station, given)
    if pending:
        declare(station, wait=True)
        with station.ledger.read() as tx:
            four_eyes.require_another(station, tx, pending)
    if signing.signatures is not None and len(names) > 1:
        raise InputError(finding("draft.one-at-a-time"))
    yes = pairs.Yes(signing.accept, station.clerk)
    pending = [draft.with_yes(yes) for draft in pending]
    items = [item for draft in pending for item in draft.contents.items]
    require_clear(findings_of(items))
    # The yes to two applications also holds for the one that is booked second.
    accepted = yes.answers | answers_in(
        found for item in items for found in item.findings if found.code in pairs.SAME_PERSON
    )
    failures: dict[str, Finding] = {}
    try:
        for draft in pending:
            _send_one(station, draft, signing, accepted, failures)
    except BaseException as error:
        if (told := _with_what_went_out(station, error, names, failures)) is not error:
            raise told from error
        raise
    if len(pending) < len(names):  # an earlier call may have died before it offered them
        failures |= flush(station)
    return _dispatch(station, names, failures)


def _resolve(
    station: Workstation, given: Iterable[Draft | str]
) -> tuple[list[str], list[Prepared]]:
    """Return all keys, and the drafts still to send. One that is void stops them all."""
    authority, ledger = station.settings.authority, station.ledger_name
    in_memory: dict[str, Prepared | None] = {}
    for one in given:
        own = None if isinstance(one, str) else prepared(one, authority, ledger)
        name = one.strip() if isinstance(one, str) else one.key
        in_memory[name] = None if own is None or own.stored else own
    stored = [name for name, own in in_memory.items() if own is None]
    loaded = (
        {one.contents.key: one for one in stored_drafts.load(station, stored)} if stored else {}
    )
    pending = (own or loaded.get(name) for name, own in in_memory.items())
    return list(in_memory), [one for one in pending if one is not None]


def _send_one(
    station: Workstation,
    draft: Prepared,
    signing: Signing,
    accepted: Answers,
    failures: dict[str, Finding],
) -> None:
    """Sign, book and offer one order. Once it is booked, nothing raises."""
    contents = draft.contents
    try:
        sealed = signing.seal(draft)
        _book(station, draft, sealed, accepted)
    except (LedgerError, QuestionError):
        if not draft.stored:
            raise
        with station.ledger.read() as tx:
            if not stored_drafts.is_sent(tx, contents.key):
                raise
        failures |= flush(station)  # another process has booked it meanwhile, and may not be done
        return
    _log.info("Order %s is booked, with %d documents.", contents.key, len(contents.items))
    signed = station.ledger.as_clerk(sealed.holder or station.clerk)
    still_queued = flush(replace(station, ledger=signed), sealed.messages)
    failures |= {m.id: still_queued[m.id] for m in sealed.messages if m.id in still_queued}


def _book(station: Workstation, draft: Prepared, sealed: _Sealed, accepted: Answers) -> None:
    contents, queue = draft.contents, station.queue()
    items = contents.items
    order, messages, certificates, holder = sealed
    # A full order is hashed on another core while it is entered.
    hashing = BackgroundCall(partial(signings.digests_of, messages))
    with station.ledger.write() as tx:
        if draft.stored:
            stored_drafts.require_still_wanted(station, tx, contents)
        signers.require_not_withdrawn(tx, certificates[0])
        four_eyes.require_another(station, tx, [draft], holder)
        follows = {item.serial: item.follows for item in items if item.follows}
        entering.refuse_rivals(tx, order, follows, {item.serial for item in items if item.drawn})
        asked = asking.asked_again(station, tx, items, accepted)
        require_clear(findings_of(asked))
        draft_rows.delete(tx, contents.key)
        entrants = map(_entrant, asked, overlap.applications_of(tx, items))
        entering.book_order(tx, order, contents.running, list(entrants), holder or tx.clerk)
        # Whatever resembles one of these now resembles a document.
        alike = (f for item in asked for f in item.findings if f.code in overlap.CODES)
        tray_rows.check_again(tx, (str(f.values["id"]) for f in alike if "id" in f.values))
        for message in messages:
            outgoing.enqueue(
                tx,
                contents.key,
                complaint=message.id != contents.key,
                name=message.id,
                queue=queue,
                xml=message.xml,
                label=message.label,
            )
        signings.record(tx, order, messages, hashing.wait(), certificates, holder)
        retention.sweep(station, tx)


def _entrant(item: Item, name: str | None) -> entering.Entrant:
    accepted = [
        (found, pairs.other_of(found) if found.code in pairs.SAME_PERSON else None)
        for found in item.findings
        if is_accepted(found)
    ]
    return entering.Entrant(
        item.application, name, item.subject, item.drawn, item.follows, accepted, bool(item.tray_id)
    )


def _dispatch(station: Workstation, names: Sequence[str], failures: dict[str, Finding]) -> Dispatch:
    """Describe, from the ledger, those of these drafts that are booked."""
    with station.ledger.read() as tx:
        booked = entering.booked(tx, names)
    sent: dict[bool, list[SentMessage]] = {False: [], True: []}
    for order, documents, messages in booked:
        for message in messages:
            sent[message.complaint].append(
                SentMessage(
                    id=(name := f"R{order.key}" if message.complaint else order.key),
                    number=order.number,
                    product=Product(order.product),
                    serials=tuple(row.serial for row in documents),
                    file=station.folders.path_of(name) if station.folders else None,
                    queued=message.queued,
                    documents=tuple(
                        OrderedDocument(serial=row.serial, reference=row.reference)
                        for row in documents
                    ),
                )
            )
    queued = (one.id for one in (*sent[False], *sent[True]) if one.queued)
    report = Report(tuple(failures[name] for name in queued if name in failures))
    return Dispatch(orders=tuple(sent[False]), complaints=tuple(sent[True]), report=report)


def _with_what_went_out(
    station: Workstation, error: BaseException, names: Sequence[str], failures: dict[str, Finding]
) -> BaseException:
    """The ledger is asked, because an interrupt can come between a booking and its return."""
    sent = Dispatch()
    with suppress(LedgerError):
        sent = _dispatch(station, names, failures)
    if isinstance(error, XPassError):
        stopping = (*error.report.errors, *error.report.questions)
        _log.warning("Sending was refused: %s.", ", ".join({found.code for found in stopping}))
    if not sent.orders or (len(names) == 1 and isinstance(error, XPassError)):
        return error
    told = [
        finding("order.went-out", number=one.number, count=len(one.serials)) for one in sent.orders
    ]
    if len(sent.orders) < len(names):
        told.insert(0, finding("order.stopped", done=len(sent.orders), of=len(names)))
    if isinstance(error, KeyboardInterrupt):
        return Interrupted(sent.replace(report=Report((*told, *sent.report))))
    if isinstance(error, XPassError):
        error.args = (*error.report, *told, *sent.report)
        error.report, error.sent = Report(error.args), sent
    else:
        error.add_note(" ".join(found.message() for found in told))
    return error


def _sealer(station: Workstation, signer: Signer | None) -> Sealer:
    settings = station.settings
    return Sealer(
        signer,
        keys.load_trust(station.folder, settings),
        keys.load_algorithms(settings),
        Schema(station.folder / settings.schemas) if settings.schemas else None,
    )


def _now(station: Workstation, draft: Prepared) -> datetime:
    """The clock of the workstation that prepared a draft may be a little ahead of this one's."""
    now, then = station.now(), draft.contents.prepared_at
    return then if draft.stored and now < then <= now + CLOCKS_APART else now


def _keep_plain(folder: Path, name: str, xml: bytes) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_through(folder / f"{name}.xml", xml, private=True)
