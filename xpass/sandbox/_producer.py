"""The stand-in producer, which uses an office's outbox and inbox as an OSCI client would."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from xpass import _days
from xpass._files import remove, replace_file
from xpass._parser import MAX_BYTES
from xpass._report import (
    Finding,
    InputError,
    OfficeError,
    Report,
    SignatureError,
    TrustError,
    finding,
)
from xpass._wire import label_for, read_label, write_message
from xpass.records import Complaint, ComplaintReply, Order, Reply, RoutingLabel
from xpass.sandbox._envelope import ProducerKeys, SignatureScheme
from xpass.sandbox._memory import Memory, OpenOrder, SignedReply, open_memory
from xpass.sandbox._pki import write_pki
from xpass.sandbox._replies import Behaviour, CheckedMessage, confirm, decide, ship, ships, vet

_Clock = Callable[[], datetime]

_MEMORY = "sandbox-producer.sqlite"
_TURN = ".sandbox-producer.lock"
_PATIENCE_SECONDS = 120
_BY_DEFAULT = Behaviour()


@dataclass(frozen=True)
class Round:
    """What one run did: the messages ``taken`` from the outbox, and the ``replies`` by file."""

    taken: tuple[Path, ...]
    replies: dict[Path, Reply]
    report: Report


class Producer:
    """Opens sealed orders and complaints, checks them, and answers with signed replies.

    Its keys are in ``folder/certs`` and its memory is a file in ``folder``, which need not be an
    office. Threads and processes may share it. ``clock`` stands in for the present time.
    ``outbox`` and ``inbox`` replace the folders of those names within ``folder``.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        clock: _Clock | None = None,
        outbox: str | os.PathLike[str] | None = None,
        inbox: str | os.PathLike[str] | None = None,
    ) -> None:
        self._folder = Path(folder).absolute()
        self._outbox = self._folder / (outbox or "outbox")
        self._inbox = self._folder / (inbox or "inbox")
        self._clock = clock
        self._keys = ProducerKeys(self._folder / "certs")

    @classmethod
    def create(
        cls, folder: str | os.PathLike[str], authority: str = "0729", *, clock: _Clock | None = None
    ) -> Self:
        """Write a fresh test PKI into ``folder/certs``. Existing files are never overwritten."""
        write_pki(Path(folder, "certs"), authority, _now(clock))
        return cls(folder, clock=clock)

    def answer(self, sealed: bytes, behaviour: Behaviour = _BY_DEFAULT) -> list[bytes]:
        """Return the signed replies to one message. The same message again gets the same answer.

        Raises an ``XPassError`` where the real producer would have to telephone: the message
        cannot be decrypted, verified or read.
        """
        checked, scheme = self._open(sealed)
        if behaviour.silent:
            return []
        with open_memory(self._folder / _MEMORY) as memory:
            first = self._answer(checked, scheme, behaviour, memory)
            open_orders = memory.open_orders() if ships(behaviour) else []
            own = [one for one in open_orders if one.confirmation == first.reply]
            return [answer.signed for answer in (first, *self._ship(own, behaviour, memory))]

    def deliver(self, behaviour: Behaviour = _BY_DEFAULT) -> list[bytes]:
        """Ship all that is confirmed and not yet shipped, and return the signed notices."""
        with open_memory(self._folder / _MEMORY) as memory:
            open_orders = [] if behaviour.silent else memory.open_orders()
            return [answer.signed for answer in self._ship(open_orders, behaviour, memory)]

    def run(self, behaviour: Behaviour = _BY_DEFAULT) -> Round:
        """Answer what is in the outbox into the inbox, and ship if told to.

        A message that cannot be opened stays in the outbox, and the report says why. Runs take
        turns, so that no message is answered twice.
        """
        try:
            with FileLock(self._folder / _TURN, _PATIENCE_SECONDS):
                return self._run(behaviour)
        except Timeout:
            raise OfficeError(finding("sandbox.busy", seconds=_PATIENCE_SECONDS)) from None

    def _run(self, behaviour: Behaviour) -> Round:
        taken: list[Path] = []
        replies: dict[Path, Reply] = {}
        findings: list[Finding] = []
        for path in _waiting_messages(self._outbox):
            try:
                checked, scheme = self._open(_read(path))
                findings += _label_findings(path, checked.message)
                if not behaviour.silent:
                    with open_memory(self._folder / _MEMORY) as memory:
                        replies |= self._post(
                            [self._answer(checked, scheme, behaviour, memory)], memory
                        )
            except FileNotFoundError:
                continue  # another program took it
            except (InputError, SignatureError, TrustError) as error:
                findings += (found.at(file=str(path)) for found in error.report)
                continue
            remove(path)
            remove(path.with_suffix(".vkz"))
            taken.append(path)
        if ships(behaviour):
            with open_memory(self._folder / _MEMORY) as memory:
                replies |= self._post(self._ship(memory.open_orders(), behaviour, memory), memory)
        findings += _unused_serials(behaviour, replies.values())
        return Round(tuple(taken), replies, Report(tuple(findings)))

    def _open(self, sealed: bytes) -> tuple[CheckedMessage, SignatureScheme]:
        now = _now(self._clock)
        root, scheme = self._keys.open(sealed, now)
        return vet(root, now), scheme

    def _answer(
        self, checked: CheckedMessage, scheme: SignatureScheme, behaviour: Behaviour, memory: Memory
    ) -> SignedReply:
        if earlier := memory.answer_to(checked.digest):
            return earlier
        now = _now(self._clock)
        if isinstance(checked.message, Order):
            confirmation, accepted = confirm(checked.message, checked, behaviour, memory, now)
            contradicted = tuple(serial for serial in accepted if serial in behaviour.contradict)
            memory.keep_order(
                OpenOrder(
                    confirmation=confirmation,
                    scheme=scheme,
                    waiting=accepted,
                    contradicted=contradicted,
                )
            )
            answer = self._signed(confirmation, scheme)
        else:
            answer = self._signed(decide(checked.message, checked, behaviour, memory, now), scheme)
        memory.keep_answer(checked.digest, answer)
        return answer

    def _ship(
        self, open_orders: list[OpenOrder], behaviour: Behaviour, memory: Memory
    ) -> list[SignedReply]:
        now = _now(self._clock)
        return [
            self._signed(notice, open_order.scheme)
            for open_order in open_orders
            for notice in ship(open_order, behaviour, memory, now)
        ]

    def _signed(self, reply: Reply, scheme: SignatureScheme) -> SignedReply:
        return SignedReply(reply=reply, signed=self._keys.sign(write_message(reply), scheme))

    def _post(self, answers: list[SignedReply], memory: Memory) -> dict[Path, Reply]:
        return {
            _write_reply(self._inbox, memory.draw("file"), answer.signed): answer.reply
            for answer in answers
        }


def _now(clock: _Clock | None) -> datetime:
    return _days.local(clock()) if clock else _days.now()


def _unused_serials(behaviour: Behaviour, replies: Iterable[Reply]) -> Iterator[Finding]:
    """Warn of each serial in the behaviour that came to nothing, as a mistyped one would."""
    named: set[str] = set()
    for reply in replies:
        if isinstance(reply, ComplaintReply):
            named.update(decision.serial for decision in reply.decisions if not decision.credited)
        else:
            named.update(reply.deferred, (document.serial for document in reply.rejected))
    told = {*(() if behaviour.by_number else behaviour.reject), *behaviour.defer, *behaviour.refuse}
    told.update(behaviour.contradict)
    return (finding("sandbox.unheeded", serial=serial) for serial in sorted(told - named))


def _waiting_messages(outbox: Path) -> list[Path]:
    """Return the messages in the outbox, oldest first."""
    found = []
    for path in outbox.glob("*.xml"):
        with suppress(FileNotFoundError):  # another program took it
            found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found) if path.is_file()]


def _read(path: Path) -> bytes:
    """Read a file, but no more of it than the parser needs to refuse it."""
    with path.open("rb") as stream:
        return stream.read(min(path.stat().st_size, MAX_BYTES + 1))


def _label_findings(path: Path, message: Order | Complaint) -> Iterator[Finding]:
    """Warn unless the label beside a message names that message."""
    label = path.with_suffix(".vkz")
    try:
        fits = _identity(read_label(_read(label))) == _identity(label_for(message))
    except (FileNotFoundError, InputError):
        fits = False
    if not fits:
        yield finding("sandbox.label", file=str(label))


def _identity(label: RoutingLabel) -> tuple[object, ...]:
    return label.authority, label.case_number, label.product, label.external_key


def _write_reply(inbox: Path, number: int, signed: bytes) -> Path:
    """Put a reply in the inbox, where it appears whole and sorts after the earlier ones."""
    name = f"sandbox-{number:06d}-{hashlib.sha256(signed).hexdigest()[:8]}.xml"
    inbox.mkdir(exist_ok=True)
    replace_file(inbox / name, signed)
    return inbox / name
