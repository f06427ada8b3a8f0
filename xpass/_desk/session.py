"""Who works at the desk, and what it remembers for her: the last notice and the last searches."""

import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from xpass import Office
from xpass._desk.limits import Limits
from xpass._results.upkeep import Right

Tone = Literal["good", "note", "warning", "question", "error"]
TONES: tuple[Tone, ...] = ("good", "note", "warning", "question", "error")

Searches = dict[str, tuple[float, str]]
"""The time and the term of each search, by the word that stands for it."""

_SEARCHES_KEPT = 50


class Link(NamedTuple):
    """A label and its address."""

    label: str
    address: str


class Sentence(NamedTuple):
    """One statement for the clerk. ``details`` is for whoever she passes it on to.

    ``sides`` shows two people: each row has a label and a value for either. ``alike`` sums them up.
    """

    tone: Tone
    text: str
    details: str = ""
    links: tuple[Link, ...] = ()
    sides: tuple[tuple[str, str, str], ...] = ()
    alike: str = ""


class Undo(NamedTuple):
    """The form that takes a step back."""

    address: str
    fields: dict[str, str]


@dataclass
class Notice:
    """What the last step changed, for the next page to say."""

    sentences: list[Sentence] = field(default_factory=list)
    undo: Undo | None = None

    @property
    def tone(self) -> Tone:
        """That of its worst news."""
        return max((sentence.tone for sentence in self.sentences), key=TONES.index)


class Session:
    """The office as one clerk sees it. All work is kept there, and none of it here."""

    signed_in = False

    def __init__(self, office: Office, limits: Limits) -> None:
        self.office = office
        self.limits = limits
        self.rights = frozenset(Right)
        self.form_token = secrets.token_urlsafe(32)
        self.notice = Notice()
        self.changing = threading.Lock()
        """Held by every request that may change something, so that a double click takes turns."""
        self._searches: Searches = {}
        self._searching = threading.Lock()

    def take_notice(self) -> Notice | None:
        """Return the notice that waits, once."""
        notice, self.notice = self.notice, Notice()
        return notice if notice.sentences else None

    def keep_search(self, term: str) -> str:
        """Return a word that stands for a term in an address, which must hold no name."""
        name = secrets.token_hex(8)
        with self._searching:
            self._searches = self._recent(self._searches | {name: (time.time(), term)})
        return name

    def search(self, name: str) -> str | None:
        """Return the term that a word stands for, unless it is forgotten."""
        return self._recent(self._searches).get(name, (0, None))[1]

    def forget_old_searches(self) -> None:
        """Drop the terms that have been kept long enough."""
        with self._searching:
            self._searches = self._recent(self._searches)

    def _recent(self, searches: Searches) -> Searches:
        earliest = time.time() - self.limits.search_seconds
        return dict([one for one in searches.items() if one[1][0] > earliest][-_SEARCHES_KEPT:])
