"""Keeping in the ledger what each office folder last said of the authority's rules.

A folder is known by its computer, and there by its stamp, which a renaming keeps, or by its path.
One that has never set a rule has no row.
"""

import hashlib
import secrets
import socket
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from xpass._office.workstation import settings as office_settings
from xpass._office.workstation import signer_files
from xpass._office.workstation.authority import LIVE
from xpass._office.workstation.station import Workstation
from xpass._report import LedgerError, OfficeError, finding
from xpass._store import stamps
from xpass._store.schema import declarations, listed_signers, withdrawn_signers
from xpass._store.transaction import Row, Transaction


class _Place(NamedTuple):
    host: str
    path: str
    stamp: str


class _Said(NamedTuple):
    """A folder's rules as its files have them now."""

    four_eyes: bool
    refuse: str
    files: Mapping[str, bytes | None]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(tuple(self)).encode()).hexdigest()


def declare(station: Workstation, *, wait: bool = False) -> None:
    """Note the folder's rules if they have changed. If they have not, this writes nothing.

    They are read from the files, since the office may have been open for days. Without ``wait``,
    a ledger that is busy or takes no booking is left for the next call.
    """
    try:
        place, said = _place(station), _said(station)
        with station.ledger.read() as tx:
            last = _last(tx.rows(declarations), place)
        noted = last and (last.forgotten_at, last.digest, last.host, last.path, last.stamp)
        if noted != (None, said.digest, *place) and (last or any(said)):
            with station.ledger.write(wait=wait) as tx:
                # Another process may have noted newer files while this one waited.
                _note(station, tx, place, _said(station))
    except (OfficeError, OSError):
        pass  # Settings that cannot be read change no rule.
    except LedgerError:
        if wait:
            raise


def _place(station: Workstation) -> _Place:
    path = _spelt(station.folder.resolve())
    return _Place(socket.gethostname(), path, stamps.of_file(station.folder))


def _spelt(path: Path | str) -> str:
    """Return a path as the ledger can store it."""
    return str(path).encode(errors="replace").decode()


def _said(station: Workstation) -> _Said:
    now = office_settings.read(station.folder, {})
    if (now.authority, now.database) != (station.settings.authority, station.settings.database):
        now = station.settings  # The file speaks of another ledger by now.
    refuse = " ".join(sorted(set(now.checks.refuse)))
    return _Said(now.four_eyes, refuse, signer_files.contents(station.folder, now.key.signers))


def _own(rows: Iterable[Row], place: _Place) -> Row | None:
    """Return the latest row of this folder, or else of the one in whose place it lies."""
    here = sorted((row for row in rows if row.host == place.host), key=_latest_first)
    same = (row for row in here if stamps.are_same(row.stamp, place.stamp))
    return next(same, None) or next((row for row in here if row.path == place.path), None)


def _last(rows: Sequence[Row], place: _Place) -> Row | None:
    """A container may see the same folder under another host name after each start."""
    elsewhere = (row for row in rows if (row.path, row.stamp) == place[1:])
    return _own(rows, place) or min(elsewhere, key=_latest_first, default=None)


def _latest_first(row: Row) -> tuple[bool, float]:
    return row.forgotten_at is not None, -row.at.timestamp()


def _note(station: Workstation, tx: Transaction, place: _Place, said: _Said) -> None:
    """Only the very folder keeps its id, so a stale copy in its place brings no signer back."""
    last = _last(tx.rows(declarations), place)
    before = tx.rows(listed_signers, listed_signers.c.declaration == last.id) if last else ()
    name = secrets.token_hex(4)
    if last and last.host == place.host and not last.forgotten_at:
        name = last.id if stamps.are_same(last.stamp, place.stamp) else name
        tx.delete(declarations, declarations.c.id == last.id)
        tx.delete(listed_signers, listed_signers.c.declaration == last.id)
    row = {"id": name, **place._asdict(), "digest": said.digest, "at": tx.now, "clerk": tx.clerk}
    tx.insert(declarations, [row | {"four_eyes": said.four_eyes, "refuse": said.refuse}])
    now = _listed(said.files, before) if said.files else []
    tx.insert(listed_signers, ({**one, "declaration": name} for one in now))
    was, stays = {one.fingerprint: one.subject for one in before}, {s["fingerprint"] for s in now}
    its_own = withdrawn_signers.c.declaration == name
    tx.delete_in(withdrawn_signers.c.fingerprint, stays - was.keys(), its_own)
    if gone := {one: subject for one, subject in was.items() if one not in stays}:
        _withdraw(station, tx, name, gone)


def _listed(files: Mapping[str, bytes | None], before: Sequence[Row]) -> list[dict[str, str]]:
    """Return the signers in these files. Where one cannot be read, its former ones stay."""
    from xpass.security import _certificates as certificates  # it needs cryptography

    listed: dict[tuple[str, str], tuple[str, str]] = {}
    for name, data in files.items():
        file, found = _spelt(name), certificates.parse_certificates(data or b"")
        for one in certificates.holders(found):
            chain = certificates.pem_of(certificates.with_issuers(one, found))
            listed[file, certificates.fingerprint(one)] = (
                certificates.spell_name(one.subject),
                chain,
            )
        for row in () if found else before:
            if (row.file == file and data != b"") or Path(row.file).parent == Path(file):
                listed[row.file, row.fingerprint] = row.subject, row.certificates
    names = ("file", "fingerprint", "subject", "certificates")
    return [dict(zip(names, (*key, *rest), strict=True)) for key, rest in listed.items()]


def _withdraw(station: Workstation, tx: Transaction, name: str, gone: dict[str, str]) -> None:
    """A withdrawal stays with the first folder to make it, for as long as that has a say."""
    from xpass._office.workstation.signers import own_fingerprints

    live = {row.id for row in tx.rows(declarations, LIVE)}
    spared = {row.fingerprint for row in tx.rows(withdrawn_signers) if row.declaration in live}
    spared |= own_fingerprints(replace(station, ledger=station.ledger.within(tx)))
    due = gone.keys() - spared
    tx.delete_in(withdrawn_signers.c.fingerprint, due)
    by = {"declaration": name, "at": tx.now, "clerk": tx.clerk}
    tx.insert(withdrawn_signers, ({"fingerprint": n, "subject": gone[n], **by} for n in due))


def take_over(
    station: Workstation,
    tx: Transaction,
    former: Collection[Path | str],
    twins: Iterable[Transaction],
) -> None:
    """Let a restored or resumed folder speak for the one that it was copied from.

    What the ledger's ``twins`` have withdrawn since stays withdrawn.
    """
    place, paths = _place(station), {_spelt(Path(one).resolve()) for one in former}
    rows = tx.rows(declarations, LIVE)
    theirs = [row for row in rows if row.path in paths]
    theirs = [row for row in theirs if row.host == place.host] or theirs
    if len(theirs) == 1 and _own(rows, place) in (None, *theirs):
        tx.update(declarations, declarations.c.id == theirs[0].id, **place._asdict())
    for twin in twins:
        known = {row.fingerprint for row in tx.rows(withdrawn_signers)}
        later = (row for row in twin.rows(withdrawn_signers) if row.fingerprint not in known)
        tx.insert(withdrawn_signers, (row._asdict() for row in later))


def forget(station: Workstation, ids: Iterable[str]) -> None:
    """End the say of folders that no longer exist. What they have withdrawn stays withdrawn."""
    with station.ledger.write() as tx:
        rows = {row.id: row for row in tx.rows(declarations)}
        own = _own(tx.rows(declarations, LIVE), _place(station))
        for name in ids:
            if name not in rows:
                raise LedgerError(finding("rules.unknown-folder", id=name[:40]))
            if own and own.id == name:
                raise LedgerError(finding("rules.own-folder", id=name))
            this = declarations.c.id == name
            tx.update(declarations, this, LIVE, forgotten_at=tx.now, forgotten_by=tx.clerk)
