"""The stand-in producer."""

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Self

from xpass._report import Finding, InputError, Report, SignatureError, TrustError, finding
from xpass._wire import write_message
from xpass.records import ComplaintReply, Order, Reply
from xpass.sandbox import _folders
from xpass.sandbox._behaviour import Behaviour, ships
from xpass.sandbox._envelope import Keys, Scheme
from xpass.sandbox._folders import Round
from xpass.sandbox._memory import Answer, Job, Memory, remembering
from xpass.sandbox._pki import write_pki
from xpass.sandbox._replies import confirm, decide, ship
from xpass.sandbox._vetting import Arrival, vet

_Clock = Callable[[], datetime]

_MEMORY = "sandbox-producer.sqlite"
_BY_DEFAULT = Behaviour()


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
        self._keys = Keys(self._folder / "certs")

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
        arrival, scheme = self._open(sealed)
        if behaviour.silent:
            return []
        with remembering(self._folder / _MEMORY) as memory:
            first = self._answer(arrival, scheme, behaviour, memory)
            jobs = memory.jobs() if ships(behaviour) else []
            own = [job for job in jobs if job.confirmation == first.reply]
            return [answer.signed for answer in (first, *self._ship(own, behaviour, memory))]

    def deliver(self, behaviour: Behaviour = _BY_DEFAULT) -> list[bytes]:
        """Ship all that is confirmed and not yet shipped, and return the signed notices."""
        with remembering(self._folder / _MEMORY) as memory:
            jobs = [] if behaviour.silent else memory.jobs()
            return [answer.signed for answer in self._ship(jobs, behaviour, memory)]

    def run(self, behaviour: Behaviour = _BY_DEFAULT) -> Round:
        """Answer what is in the outbox into the inbox, and ship if told to.

        A message that cannot be opened stays in the outbox, and the report says why.
        """
        taken: list[Path] = []
        replies: dict[Path, Reply] = {}
        findings: list[Finding] = []
        for path in _folders.waiting(self._outbox):
            try:
                arrival, scheme = self._open(_folders.contents(path))
                findings += _folders.label_findings(path, arrival.message)
                if not behaviour.silent:
                    with remembering(self._folder / _MEMORY) as memory:
                        replies |= self._post(
                            [self._answer(arrival, scheme, behaviour, memory)], memory
                        )
            except FileNotFoundError:
                continue  # another run took it
            except (InputError, SignatureError, TrustError) as error:
                findings += (found.at(file=str(path)) for found in error.report)
                continue
            _folders.take_away(path)
            taken.append(path)
        if ships(behaviour):
            with remembering(self._folder / _MEMORY) as memory:
                replies |= self._post(self._ship(memory.jobs(), behaviour, memory), memory)
        findings += _unheeded(behaviour, replies.values())
        return Round(tuple(taken), replies, Report(tuple(findings)))

    def _open(self, sealed: bytes) -> tuple[Arrival, Scheme]:
        now = _now(self._clock)
        root, scheme = self._keys.open(sealed, now)
        return vet(root, now), scheme

    def _answer(
        self, arrival: Arrival, scheme: Scheme, behaviour: Behaviour, memory: Memory
    ) -> Answer:
        if earlier := memory.answer_to(arrival.digest):
            return earlier
        now = _now(self._clock)
        if isinstance(arrival.message, Order):
            confirmation, accepted = confirm(arrival.message, arrival, behaviour, memory, now)
            memory.keep_job(Job(confirmation=confirmation, scheme=scheme, waiting=accepted))
            answer = self._signed(confirmation, scheme)
        else:
            answer = self._signed(decide(arrival.message, arrival, behaviour, memory, now), scheme)
        memory.keep_answer(arrival.digest, answer)
        return answer

    def _ship(self, jobs: list[Job], behaviour: Behaviour, memory: Memory) -> list[Answer]:
        now = _now(self._clock)
        return [
            self._signed(notice, job.scheme)
            for job in jobs
            for notice in ship(job, behaviour, memory, now)
        ]

    def _signed(self, reply: Reply, scheme: Scheme) -> Answer:
        return Answer(reply=reply, signed=self._keys.sign(write_message(reply), scheme))

    def _post(self, answers: list[Answer], memory: Memory) -> dict[Path, Reply]:
        return {
            _folders.post(self._inbox, memory.draw("file"), answer.signed): answer.reply
            for answer in answers
        }


def _now(clock: _Clock | None) -> datetime:
    now = clock() if clock else datetime.now().astimezone()
    return now if now.tzinfo else now.astimezone()


def _unheeded(behaviour: Behaviour, replies: Iterable[Reply]) -> Iterator[Finding]:
    """Warn of each serial in the behaviour that came to nothing, as a mistyped one would."""
    named: set[str] = set()
    for reply in replies:
        if isinstance(reply, ComplaintReply):
            named.update(decision.serial for decision in reply.decisions if not decision.credited)
        else:
            named.update(reply.deferred, (document.serial for document in reply.rejected))
    told = {*(() if behaviour.by_number else behaviour.reject), *behaviour.defer, *behaviour.refuse}
    return (finding("sandbox.unheeded", serial=serial) for serial in sorted(told - named))
