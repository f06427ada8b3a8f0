"""The lenient reading: as much of a carrier as can be understood, and findings on the rest."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Self

from xpass._paths import Parts
from xpass._report import Finding, InputError, Report, Severity, finding
from xpass._report.questions import answered, answers_of, require_answers
from xpass.audit._data.rows import Context, open_context, read_rows
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.description import read_index
from xpass.audit._model import DEFAULT_LIMITS, Limits, Supplier, Table, TableDescription, Value
from xpass.audit._sources import path_text

_LISTED_NAMES = 30


class StoredTable:
    """A table in an open carrier: its description ``table``, its ``file`` and its rows.

    Only a ``Carrier`` makes one.
    """

    def __init__(self, _job: Context, _described: TableDescription) -> None:
        self._job = _job
        self._described = _described
        self._accepted: tuple[Finding, ...] = ()
        self.table: Table = _described.table
        self.file: str = path_text((*_described.index[:-1], _described.url))

    def rows(self, *, raw: bool = False, accept: Iterable[str] = ()) -> Iterator[tuple[Value, ...]]:
        """Stream the rows as ``str``, ``Decimal``, ``date``, ``time`` or ``None``.

        A text that does not fit its column comes as it is, with a finding in the carrier's
        report. ``raw`` gives every field as stored, with no conversion and no ``Map``. An
        ``InputError`` means that the file, or the rest of it, cannot be read.

        The file is first searched for questions. One whose id is not in ``accept`` raises a
        ``QuestionError`` before any row is given.
        """
        path = self._job.source.locate(self._described)
        questions = answered(self._questions(path), answers_of(accept))
        require_answers(questions)
        self._accepted = questions
        return self._rows(path, raw)

    def _questions(self, path: Parts) -> tuple[Finding, ...]:
        trial = replace(self._job, findings=Collector(self._job.limits))
        with suppress(InputError):  # The reading raises it again, after the sound rows.
            for _ in read_rows(trial, path, self._described, raw=True):
                pass
        return (*self._described.questions, *trial.findings.report().questions)

    def _rows(self, path: Parts, raw: bool) -> Iterator[tuple[Value, ...]]:
        layout = self._described.layout
        fields = enumerate(layout.fields if layout else ())
        mapped = [(at, field.labels) for at, field in fields if field.labels]
        for _, texts, values in read_rows(self._job, path, self._described, raw=raw):
            if values is None:
                yield tuple(texts)
                continue
            for at, labels in mapped:
                values[at] = labels.get(texts[at], values[at])
            yield tuple(values)


class Carrier:
    """A folder or ZIP, opened leniently; use it in a ``with`` block.

    ``tables`` are those of every ``index.xml`` in it; ``supplier`` and ``label`` (the
    ``Version`` element) come from the first. ``code_pages`` is as for ``check_carrier``.
    An ``InputError`` means that nothing can be read.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        code_pages: Mapping[str, str] | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._findings = Collector(limits, lenient=True)
        with ExitStack() as stack:
            context, paths = open_context(Path(path), stack, code_pages, limits, self._findings)
            indexes = []
            for index_path in paths:
                with self._findings.recording():
                    indexes.append(read_index(context.source, index_path, limits, self._findings))
            if not indexes:
                raise InputError(*self._findings.report())
            self._stack = stack.pop_all()
        self.label: str = indexes[0].label
        self.supplier: Supplier | None = indexes[0].supplier
        self.tables: tuple[StoredTable, ...] = tuple(
            StoredTable(context, description) for index in indexes for description in index.tables
        )

    @property
    def report(self) -> Report:
        """The findings so far. A fault that spoils no row and no figure is a warning here."""
        # A table is read only once all its questions have their yes.
        met = (f for f in self._findings.report() if f.severity is not Severity.QUESTION)
        return Report((*met, *(note for stored in self.tables for note in stored._accepted)))

    def find(self, name: str) -> StoredTable:
        """Return the table with this name or file; letter case counts only if it decides."""
        for spell in (str, str.casefold):
            for known_as in (attrgetter("table.name"), attrgetter("file")):
                found = [stored for stored in self.tables if spell(known_as(stored)) == spell(name)]
                if len(found) == 1:
                    return found[0]
                if found:
                    files = [stored.file for stored in found[:_LISTED_NAMES]]
                    raise InputError(finding("audit.which-table", name=quotable(name), files=files))
        names = [stored.table.name for stored in self.tables[:_LISTED_NAMES]]
        raise InputError(finding("audit.no-such-table", name=quotable(name), names=names))

    def close(self) -> None:
        """Close the ZIP, if it is one."""
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
