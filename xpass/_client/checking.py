"""Checking applications from a file, from a vendor's objects or from the tray."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date

from xpass import _days
from xpass._client.pairs import compare_rows
from xpass._intake import (
    CheckedRows,
    CheckResult,
    Progress,
    Rows,
    Source,
    StoredRow,
    check_rows,
    open_source,
    open_stored,
)
from xpass._rules import Context
from xpass._wire import quality_size, read_quality


def check(
    source: Source, *, today: date | None = None, progress: Progress | None = None
) -> CheckResult:
    """Find everything that the producer would reject, and lay out what will be printed.

    ``source`` is a CSV, XLSX or JSON file, by its path or as a binary stream, or applications as
    records or as mappings by column. ``progress`` is called with the rows done and their estimated
    total. Faults come back as findings, and nothing is sent or changed. ``today`` is the day in
    Germany, unless it is given.
    """
    context = Context(today=today or _days.now().date(), draws_serials=True)
    checked = check_in(context, source, progress)
    return checked.with_rows(compare_rows(checked.rows)).public()


def check_in(context: Context, source: Source | Rows, progress: Progress | None) -> CheckedRows:
    """Check a source for one authority and purpose. Its people are not compared yet."""
    rows = source if isinstance(source, Rows) else open_source(source)
    return _check(context, rows, progress, repeats=True)


def check_stored(
    context: Context,
    rows: Iterable[tuple[int, StoredRow]],
    read_file: Callable[[str], bytes],
    *,
    repeats: bool = True,
    progress: Progress | None = None,
) -> CheckedRows:
    """Check numbered stored rows and, with ``repeats``, compare them with each other.

    ``read_file`` gives the bytes of a digest. If it raises ``InputError``, that is a fault of the
    column. The result calls it again for images that did not fit into memory.
    """
    return _check(context, open_stored(rows, read_file), progress, repeats=repeats)


def _check(
    context: Context, rows: Rows, progress: Progress | None, *, repeats: bool
) -> CheckedRows:
    context = replace(context, quality_size=quality_size)
    return check_rows(rows, context, read_quality=read_quality, progress=progress, repeats=repeats)
