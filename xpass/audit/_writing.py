"""Writes a carrier, and hands it over only after it has passed the strict check."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xpass._report import InputError, Report, finding
from xpass.audit._checking import CarrierCheck, check_carrier
from xpass.audit._data_writer import TEXT_MODES, DataWriter, InputRow, TextMode
from xpass.audit._dtd import DTD_NAME, MAX_DTD_BYTES, check_dtd, our_dtd
from xpass.audit._findings import Findings
from xpass.audit._index_writer import write_index
from xpass.audit._model import DEFAULT_LIMITS, Limits, Supplier, Table
from xpass.audit._plan import plan_tables, targets_first
from xpass.audit._sources import INDEX
from xpass.audit._staging import staged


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
) -> CarrierCheck:
    """Stream tables, each given with its rows, into a new or empty folder, and check the result.

    A row is a sequence in the order of the columns, or a mapping by their names. ``label`` is
    the delivery's free ``Version``. ``dtd`` is the published DTD, to be copied in instead of
    ours. ``expected_rows`` has the source's own count for each table, which the files must hold.

    The format has no rule for quotes and line breaks in text. ``text="replace"`` writes ``'``
    and a blank, and reports each changed cell; ``"idea"`` also replaces ``;`` and ``!``;
    ``"verbatim"`` changes nothing. Any error raises an ``InputError`` and leaves no file.
    """
    if text not in TEXT_MODES:
        raise InputError(finding("audit_write.text-mode", known=[*TEXT_MODES]))
    given = list(tables)
    plans = plan_tables([table for table, _ in given])
    grammar = our_dtd() if dtd is None else _supplied_dtd(Path(dtd), limits)
    cells = Findings(replace(limits, repeats=limits.findings))  # every changed cell is listed
    advice = Findings(limits)
    writers = {plan.stored.name: DataWriter(plan, text, cells, advice) for plan in plans}
    with staged(Path(folder)) as stage:
        for table, rows in given:
            writers[table.name].write(stage, rows)
        _require_ok(cells.report())
        described = [(p, writers[p.stored.name].longest) for p in targets_first(plans, advice)]
        (stage / DTD_NAME).write_bytes(grammar)
        (stage / INDEX).write_bytes(write_index(described, label, supplier))
        check = check_carrier(stage, limits=limits)
        report = Report((*cells.report(), *advice.report(), *check.report))
        _require_ok(report)
        _reconcile(check, {name: writer.rows for name, writer in writers.items()})
        _reconcile(check, expected_rows or {})
    return replace(check, report=report)


def _supplied_dtd(path: Path, limits: Limits) -> bytes:
    with path.open("rb") as stream:
        data = stream.read(MAX_DTD_BYTES + 1)
    findings = Findings(limits)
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
