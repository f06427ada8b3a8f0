"""A signed-in clerk's session for the time of one request. Between requests it is in the ledger."""

import json
import threading
from weakref import WeakValueDictionary

from xpass import Office
from xpass._desk.limits import Limits
from xpass._desk.session import Link, Notice, Searches, Sentence, Session, Undo
from xpass._office.served import through
from xpass._office.serving.sessions import Clerk, Ticket
from xpass._office.workstation.clerks import SIGN_IN

_turns: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
_finding_a_turn = threading.Lock()


class StoredSession(Session):
    """Stores only what its request has changed, so that requests side by side lose nothing."""

    signed_in = True

    def __init__(
        self, office: Office, limits: Limits, ticket: Ticket, clerk: Clerk, data: bytes
    ) -> None:
        hers = through(office.as_clerk(clerk.name, branch=clerk.branch), SIGN_IN + clerk.subject)
        super().__init__(hers, limits)
        self.form_token, self.rights = ticket.form_token, clerk.rights
        self._ticket, self._data = ticket, data
        self.notice, self._searches = _read(data)
        with _finding_a_turn:
            self.changing = _turns.setdefault(ticket.digest, self.changing)

    def store(self) -> bool:
        """Say whether the next request will find what this one leaves."""
        unchanged = (self.notice, self._searches) == _read(self._data)
        return unchanged or self._ticket.remember(self._merged)

    def _merged(self, data: bytes) -> bytes:
        (before, searched), (notice, searches) = _read(self._data), _read(data)
        found, left = {*before.sentences}, {*self.notice.sentences}
        shown, added = found - left, [one for one in self.notice.sentences if one not in found]
        sentences = [one for one in dict.fromkeys(notice.sentences + added) if one not in shown]
        offered = self.notice.undo not in (None, before.undo)
        undo = self.notice.undo if offered or notice.undo == before.undo else notice.undo
        new = {name: one for name, one in self._searches.items() if name not in searched}
        return json.dumps([sentences, undo, self._recent(searches | new)]).encode()


def _read(data: bytes) -> tuple[Notice, Searches]:
    said, undo, searches = json.loads(data) if data else ([], None, {})
    sentences = [
        Sentence(
            tone, text, more, tuple(Link(*one) for one in links), tuple(map(tuple, sides)), alike
        )
        for tone, text, more, links, sides, alike in said
    ]
    return Notice(sentences, undo and Undo(*undo)), {n: tuple(one) for n, one in searches.items()}
