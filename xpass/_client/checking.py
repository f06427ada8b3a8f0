"""Checking applications from a file or from a vendor's objects."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from os import PathLike

from xpass._intake import CheckResult, check_rows, check_source
from xpass._rules import Context
from xpass._tables import Row
from xpass._wire import quality_size, read_quality
from xpass.records import Application

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Upload:
    """Rows whose files are held in memory, as the desk has them. No path on disk is opened."""

    rows: Sequence[Row]
    read_file: Callable[[str], bytes]
    name: str | None = None


Source = str | PathLike[str] | Iterable[Application | Mapping[str, object]] | Upload


def check(
    source: Source, *, today: date | None = None, progress: Progress | None = None
) -> CheckResult:
    """Find everything that the producer would reject, and lay out what will be printed.

    ``source`` is a CSV, XLSX or JSON file, or applications as records or as mappings by column.
    ``progress`` is called with the rows done and their estimated total. Faults come back as
    findings; nothing is raised, sent or changed.
    """
    context = Context(today=today or datetime.now().astimezone().date(), draws_serials=True)
    return check_in(context, source, progress)


def check_in(context: Context, source: Source, progress: Progress | None) -> CheckResult:
    """Check applications for one authority and purpose."""
    context = replace(context, quality_size=quality_size)
    if isinstance(source, Upload):
        return check_rows(
            source.rows,
            context,
            read_file=source.read_file,
            read_quality=read_quality,
            file=source.name,
            progress=progress,
        )
    return check_source(source, context, read_quality=read_quality, progress=progress)
