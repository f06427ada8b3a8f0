"""Writes a carrier into a hidden folder, and moves it into place once it passes the strict check.

So a carrier appears whole or not at all, and never replaces other files.
"""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from xpass._files import patiently, remove
from xpass._report import InputError, Report, finding
from xpass._report.questions import answered, answers_of, require_answers
from xpass.audit._checking import CarrierCheck, check_carrier
from xpass.audit._data.records import MAYBE_JOINED
from xpass.audit._findings import Collector
from xpass.audit._index.grammar import DTD_NAME, MAX_DTD_BYTES, check_dtd, our_dtd
from xpass.audit._model import DEFAULT_LIMITS, Limits, Supplier, Table
from xpass.audit._sources import INDEX
from xpass.audit._writing.files import TEXT_MODES, DataWriter, InputRow, TextMode, write_index
from xpass.audit._writing.plan import plan_tables, targets_first


def write_carrier(
    folder: str | PathLike[str],
    tables: Iterable[tuple[Table, Iterable[InputRow]]],
    *,
    supplier: Supplier | None = None,
    label: str = "1",
    dtd: str | PathLike[str] | None = None,
    text: TextMode = "replace",
    expected_rows: Mapping[str, int] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    accept: Iterable[str] = (),
) -> CarrierCheck:
    """Stream tables, each given with its rows, into a new or empty folder, and check the result.

    A row is a sequence in the order of the columns, or a mapping by their names. ``label`` is
    the delivery's free ``Version``. ``dtd`` is the published DTD, to be copied in instead of
    ours. ``expected_rows`` has the source's own count for each table, which the files must hold.

    The format has no rule for quotes and line breaks in text. ``text="replace"`` writes ``'``
    and a blank, and reports each changed cell; ``"idea"`` also replaces ``;`` and ``!``;
    ``"verbatim"`` changes nothing. Any error raises an ``InputError`` and leaves no file. So
    does a question whose id is not in ``accept``, as a ``QuestionError``.
    """
    if text not in TEXT_MODES:
        raise InputError(finding("audit_write.text-mode", known=[*TEXT_MODES]))
    given = list(tables)
    plans = plan_tables([table for table, _ in given])
    grammar = our_dtd() if dtd is None else _supplied_dtd(Path(dtd), limits)
    cells = Collector(replace(limits, repeats=limits.findings))  # It lists each changed cell.
    advice = Collector(limits)
    writers = {plan.stored.name: DataWriter(plan, text, cells, advice) for plan in plans}
    with staged(Path(folder)) as stage:
        for table, rows in given:
            writers[table.name].write(stage, rows)
        _require_ok(cells.report())
        described = [(p, writers[p.stored.name].longest) for p in targets_first(plans, advice)]
        (stage / DTD_NAME).write_bytes(grammar)
        (stage / INDEX).write_bytes(write_index(described, label, supplier))
        check = check_carrier(stage, limits=limits)
        # The row counts below settle whether records were joined.
        checked = (f for f in check.report if f.values.get("kind", f.code) != MAYBE_JOINED)
        report = Report(answered((*cells.report(), *advice.report(), *checked), answers_of(accept)))
        _require_ok(report)
        _reconcile(check, {name: writer.rows for name, writer in writers.items()})
        _reconcile(check, expected_rows or {})
        require_answers(report)
    return check.replace(report=report)


def _supplied_dtd(path: Path, limits: Limits) -> bytes:
    with path.open("rb") as stream:
        data = stream.read(MAX_DTD_BYTES + 1)
    findings = Collector(limits)
    check_dtd(data, "1.6", str(path), findings)
    _require_ok(findings.report())
    return data


def _reconcile(check: CarrierCheck, expected: Mapping[str, int]) -> None:
    read_back = {table.name: table.rows for table in check.tables}
    differences = (
        finding("audit_write.row-count", table=name, expected=count, found=read_back.get(name, 0))
        for name, count in expected.items()
        if read_back.get(name) != count
    )
    _require_ok(Report(tuple(differences)))


def _require_ok(report: Report) -> None:
    if not report.ok:
        raise InputError(*report)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a hidden folder to write in. Its files become ``target`` if the block succeeds."""
    # An existing folder may be a mounted medium or someone's current folder, so it is kept.
    existing = target.exists()
    _require_free(target)
    stage = (target if existing else target.parent) / f".unfinished-{secrets.token_hex(6)}"
    stage.mkdir(parents=True)
    try:
        yield stage
        files = sorted(stage.iterdir(), key=lambda file: file.name == INDEX)
        for file in files:
            with patiently(partial(file.open, "rb+")) as written:
                os.fsync(written.fileno())
        _require_free(target, but=stage)
        if existing:
            _move_all(files, target)
        else:
            patiently(partial(stage.rename, target))
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _require_free(target: Path, but: Path | None = None) -> None:
    if target.exists() and (not target.is_dir() or any(f != but for f in target.iterdir())):
        raise InputError(finding("audit_write.exists", file=str(target)))


def _move_all(files: list[Path], target: Path) -> None:
    moved = []
    try:
        for file in files:
            moved.append(patiently(partial(file.rename, target / file.name)))
    except BaseException:
        for file in moved:
            remove(file)
        raise
