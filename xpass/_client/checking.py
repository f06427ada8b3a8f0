"""Checking applications from a file or from a vendor's objects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from xpass._intake import CheckResult, Progress, Source, check_rows, check_source
from xpass._rules import Context
from xpass._tables import Row
from xpass._wire import quality_size, read_quality


@dataclass(frozen=True)
class Upload:
    """Rows whose files are held in memory, as the desk has them. No path on disk is opened."""

    rows: Sequence[Row]
    read_file: Callable[[str], bytes]
    name: str | None = None

    def __iter__(self) -> Iterator[Mapping[str, object]]:
        """Pass for a ``Source``, so that no public signature names this class."""
        return (row.cells for row in self.rows)


def check(
    source: Source, *, today: date | None = None, progress: Progress | None = None
) -> CheckResult:
    """Find everything that the producer would reject, and lay out what will be printed.

    ``source`` is a CSV, XLSX or JSON file, or applications as records or as mappings by column.
    ``progress`` is called with the rows done and their estimated total. Faults come back as
    findings, and nothing is sent or changed.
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
