"""Keeps a wrong PIN from locking a card, however many processes are given it.

Most cards lock after three wrong PINs in a row. A card may say that some tries are used up or that
one is left, but it need not. So each refusal is also noted in a file in the user's state folder,
and processes take turns at reading that file and logging in.
"""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout

from xpass._files import make_state_folder, state_folder
from xpass._models import Stored
from xpass._report import KeyAccessError, finding

_TRIES = 3
_PATIENCE_SECONDS = 60

_log = logging.getLogger("xpass.keys")


@dataclass(frozen=True)
class Pin:
    """A PIN, or ``None`` for a PIN pad, and how far it may be trusted.

    A ``stored`` PIN comes from the environment, so nobody may be watching. With ``last_try``, a
    person was told that a wrong PIN may lock the card, and has given this one.
    """

    value: str | None = field(repr=False)
    stored: bool = False
    last_try: bool = False


@dataclass(frozen=True)
class Counter:
    """What a card says about its tries: ``CKF_USER_PIN_COUNT_LOW`` and ``_FINAL_TRY``."""

    low: bool
    final: bool


class _Note(Stored):
    format: Literal[1] = 1
    failures: int = 0  # since the last good login that is known of
    card_showed_it: bool = False
    refused: tuple[str, ...] = ()


# Where the state folder cannot be written, the notes last as long as the process.
_UNSAVED: dict[Path, _Note] = {}


class Refusals:
    """The wrong PINs that one token was given by this user's processes."""

    def __init__(self, label: str, serial: bytes) -> None:
        self._label = label
        name = hashlib.sha256(label.encode() + b"\0" + serial).hexdigest()[:16]
        self._path = state_folder() / f"token-{name}.json"

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep other processes from trying a PIN until this one's outcome is noted."""
        with ExitStack() as held:
            try:
                make_state_folder()
                held.enter_context(FileLock(self._path.with_suffix(".lock"), _PATIENCE_SECONDS))
            except Timeout:
                raise KeyAccessError(
                    finding("key.token-busy", token=self._label, seconds=_PATIENCE_SECONDS)
                ) from None
            except OSError as error:
                _log.debug("PIN tries are not shared between processes: %s", error.strerror)
            yield

    def require_safe(self, pin: Pin, counter: Counter) -> None:
        """Refuse to try a PIN that was refused before, or that might use up the last try."""
        if pin.last_try:
            return
        note = self._read(counter)
        # The card counts wrong PINs that were not noted here, so their number is not known.
        unexplained = counter.low and not note.failures
        if counter.final or note.failures >= _TRIES - 1 or (unexplained and pin.stored):
            raise KeyAccessError(finding("key.pin-last-try", token=self._label))
        if pin.value is not None and _hashed(pin.value) in note.refused:
            raise KeyAccessError(
                finding("key.wrong-pin", token=self._label),
                finding("key.pin-not-repeated", note=str(self._path)),
            )

    def note_refused(self, pin: Pin, before: Counter, after: Counter) -> None:
        """Note a wrong PIN, with what the card said before and after it."""
        note = self._read(before)
        failures = max(note.failures, before.low) + 1
        refused = {*note.refused, *([] if pin.value is None else [_hashed(pin.value)])}
        _log.warning("A token refused a PIN; wrong tries in a row: %d", failures)
        shown = after.low or after.final
        self._write(_Note(failures=failures, card_showed_it=shown, refused=tuple(sorted(refused))))

    def note_accepted(self, pin: Pin, before: Counter) -> None:
        """Note that the card has all its tries again. The other PINs stay known as wrong."""
        good = None if pin.value is None else _hashed(pin.value)
        self._write(_Note(refused=tuple(one for one in self._read(before).refused if one != good)))

    def _read(self, counter: Counter) -> _Note:
        note = _UNSAVED.get(self._path)
        if note is None:
            try:
                note = _Note.from_json(self._path.read_bytes())
            except (OSError, ValueError):
                return _Note()
        if note.card_showed_it and not (counter.low or counter.final):
            return _Note()  # another program has logged in since, and may have changed the PIN
        return note

    def _write(self, note: _Note) -> None:
        _UNSAVED.pop(self._path, None)
        try:
            if note == _Note():
                with suppress(FileNotFoundError, NotADirectoryError):
                    self._path.unlink()
            else:
                self._path.write_text(note.to_json(), encoding="ascii")
        except OSError:
            _UNSAVED[self._path] = note


def _hashed(pin: str) -> str:
    """Return 12 bits of a wrong PIN's hash. That recognises it, but hundreds of PINs share it."""
    return hashlib.sha256(pin.encode(errors="replace")).hexdigest()[:3]
