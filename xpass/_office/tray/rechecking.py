"""Checking stored applications by the rules. What was found today is not worked out again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

from xpass._client.checking import check_stored
from xpass._client.drafts import ReadImage
from xpass._intake import CheckedRow, StoredRow
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import Files, LastCheck, StoredApplication
from xpass._office.workstation.rules import context
from xpass._office.workstation.station import Workstation
from xpass._results.tray import PrintedField
from xpass._rules import Context
from xpass._store.transaction import Transaction
from xpass._version import VERSION
from xpass.records._checked import CheckedApplication, file_digest


def by_the_rules(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    stored: Sequence[StoredApplication],
    files: Mapping[str, bytes] | None = None,
) -> tuple[list[CheckedRow], ReadImage]:
    """Check stored applications, each by itself. ``files`` are those that are not stored yet."""
    kept, today = Files(tx, key, (one.id for one in stored), files), _today(station)
    read, stored = kept.read, [_with_its_damage(one, kept) for one in stored]
    rows = {n: row for n, one in enumerate(stored, 1) if (row := _recalled(today, n, one))}
    rest = [(number, one.row) for number, one in enumerate(stored, 1) if number not in rows]
    rows |= {row.row: row for row in check_stored(today, rest, read, repeats=False).rows}
    return [rows[number] for number in sorted(rows)], read


def _with_its_damage(stored: StoredApplication, files: Files) -> StoredApplication:
    if not (damage := files.damage(stored)):
        return stored
    row = replace(stored.row, findings=(*stored.row.findings, *damage))
    return stored.replace(row=row, last_check=None)


def to_keep(station: Workstation, row: StoredRow, found: CheckedRow | None) -> LastCheck | None:
    """Return what is stored of the check of a row that has no error."""
    if found is None or found.checked is None:
        return None
    return LastCheck(
        basis=_basis(_today(station), row),
        application=found.checked.packed().to_json(),
        printed={c: (f.lines, f.font_size, f.width, f.prefix) for c, f in found.printed.items()},
        findings=found.findings,
    )


def _today(station: Workstation) -> Context:
    return replace(context(station, complaint=None), needs_reference=False)


def _basis(today: Context, row: StoredRow) -> str:
    """Return a digest of all that the rules go by."""
    office = (today.today, today.authority, today.has_municipality, sorted(today.products or ()))
    doubts = [(found.code, found.id, found.accepted_by) for found in row.findings]
    return file_digest(json.dumps([VERSION, office, row.digest, doubts], default=str).encode())


def _recalled(today: Context, number: int, stored: StoredApplication) -> CheckedRow | None:
    last = stored.last_check
    if last is None or last.basis != _basis(today, stored.row):
        return None
    checked = CheckedApplication.from_json(last.application)
    return CheckedRow(
        row=number,
        serial=checked.serial,
        reference=checked.reference,
        product=checked.product,
        replaces=checked.replaces,
        printed={column: PrintedField(*values) for column, values in last.printed.items()},
        findings=last.findings,
        checked=checked,
        holder=checked,
        as_read=checked.without_images,
    )
