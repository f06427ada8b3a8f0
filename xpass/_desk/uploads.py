"""From uploaded files to rows for the tray. No path in a table is ever looked up on disk."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice

from xpass._desk.archives import parts_of
from xpass._desk.limits import Limits
from xpass._intake import Rows, read_applications_table
from xpass._paths import Parts
from xpass._report import InputError, finding
from xpass._tables import Row, excerpt
from xpass.records._columns import FILE_COLUMNS

# The table reader tells formats by content, and says what to do with those that it cannot read.
_TABLES = (".csv", ".tsv", ".xlsx", ".json", ".jsonl", ".ndjson")
_MAYBE_TABLES = (".txt", ".xls", ".xlsm", ".ods")
_NAMED = 5
_DEEPEST = 20


def tables_among(names: Collection[str]) -> list[str]:
    """Return the names of an upload's tables. An upload without one is refused."""
    for suffixes in (_TABLES, _MAYBE_TABLES):
        if tables := [name for name in names if name.lower().endswith(suffixes)]:
            return tables
    raise InputError(finding("desk.no-table"))


def only_table(names: Collection[str]) -> str:
    """Return the name of an upload's one table. A folder may hold older ones by mistake."""
    table, *others = tables_among(names)
    if others:
        named = [excerpt(name) for name in (table, *others)[:_NAMED]]
        raise InputError(finding("desk.several-tables", names=named))
    return table


class UploadedTable:
    """A table, and the uploaded files that its cells mean."""

    def __init__(self, name: str, files: Mapping[str, bytes], limits: Limits) -> None:
        table = read_applications_table(files[name], name)
        rows = list(islice(table, limits.rows + 1))
        if len(rows) > limits.rows:
            raise InputError(finding("desk.too-many-rows", limit=limits.rows))
        paths = [path for row in rows for path in _paths(row)]
        matched = match_paths(paths, files, name)
        self._files = {parts_of(path): files[meant] for path, meant in matched.items()}
        self.missing = [*dict.fromkeys(path for path in paths if path not in matched)]
        """The paths that mean no uploaded file."""
        self.rows = Rows(
            rows=rows, read_file=self._read, file=name, expected=len(rows), findings=table.findings
        )

    def _read(self, path: str) -> bytes:
        if (data := self._files.get(parts_of(path))) is None:
            raise FileNotFoundError(path)
        return data


def _paths(row: Row) -> Iterator[str]:
    for column in FILE_COLUMNS:
        cell = row.cells.get(column)
        for one in cell if isinstance(cell, list | tuple) else [cell]:
            if isinstance(one, str):
                yield from filter(None, map(str.strip, one.splitlines()))


def match_paths(paths: Iterable[str], names: Iterable[str], table: str = "") -> dict[str, str]:
    """Return the uploaded name for each path that has one.

    Browsers send loose files without their folders, so a path also means the file whose name is
    its end, or ends in it. That holds only if neither fits anything else: a guess could put
    somebody else's photo in a passport.
    """
    uploaded = {parts_of(name): name for name in names}
    ending_in: dict[Parts, list[Parts]] = {}
    for name in uploaded:
        for end in _ends(name):
            ending_in.setdefault(end, []).append(name)
    folder = "/".join(parts_of(table)[:-1])
    wanted = {path: parts_of(f"{folder}/{path}") for path in paths}
    meant: dict[Parts, Parts] = {}
    for path, exact in wanted.items():
        own = parts_of(path)
        fitting = {*ending_in.get(own, ())[:2], *(end for end in _ends(own) if end in uploaded)}
        if exact in uploaded or len(fitting) == 1:
            meant[exact] = exact if exact in uploaded else fitting.pop()
    claims = Counter(meant.values())
    return {
        path: uploaded[meant[exact]]
        for path, exact in wanted.items()
        if exact in meant and (meant[exact] == exact or claims[meant[exact]] == 1)
    }


def _ends(parts: Parts) -> list[Parts]:
    return [parts[start:] for start in range(len(parts))[-_DEEPEST:]]
