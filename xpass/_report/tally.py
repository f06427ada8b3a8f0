"""Collects findings in bounded memory."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

from xpass._report.findings import Finding, Report, Severity, finding, question_id

_Kind = tuple[str, Severity, str | None, str | None]  # code, severity, file, column


class Tally:
    """Lists the first ``repeats`` findings of each kind and ``most`` in all, and counts the rest.

    A kind is a code, or with ``by_column`` a code in one column of one file. The counts are given
    by the findings ``more`` and ``more-questions`` of the ``area``. The questions of a kind that
    are not listed become one question, whose id depends on them all.
    """

    def __init__(
        self, area: str, repeats: int, most: int = sys.maxsize, *, by_column: bool = False
    ) -> None:
        self.ok = True
        self._area, self._repeats, self._most, self._by_column = area, repeats, most, by_column
        self._listed: list[Finding] = []
        self._seen: Counter[_Kind] = Counter()
        self._left_out: Counter[_Kind] = Counter()
        self._unlisted_ids: dict[_Kind, str] = {}

    def keep(self, found: Finding) -> bool:
        """Count a finding, and say whether it is listed."""
        if listed := self._count((found.code, found.severity, found.file, found.field), found.id):
            self._listed.append(found)
        return listed

    def extend(self, findings: Iterable[Finding]) -> None:
        """Count several findings."""
        for found in findings:
            self.keep(found)

    def report(self) -> Report:
        """Return the listed findings, and a count for each kind that was left out."""
        return Report((*self._listed, *map(self._more, self._left_out)))

    def _count(self, kind: _Kind, question: str | None = None) -> bool:
        """Count a finding of this kind, and say whether there is room to list it."""
        code, severity, _, _ = kind
        self.ok = self.ok and severity is not Severity.ERROR
        anywhere = code, severity, None, None
        kind = kind if self._by_column else anywhere
        if self._seen[kind] < self._repeats:
            if len(self._listed) < self._most:
                self._seen[kind] += 1
                return True
            kind = anywhere
        self._left_out[kind] += 1
        if question:
            self._unlisted_ids[kind] = question_id(self._unlisted_ids.get(kind), question)
        return False

    def _more(self, kind: _Kind) -> Finding:
        code, severity, file, field = kind
        values: dict[str, Any] = {"field": field, "count": self._left_out[kind], "kind": code}
        if severity is Severity.QUESTION:
            ids = self._unlisted_ids[kind]
            return finding(f"{self._area}.more-questions", file=file, facts=ids, **values)
        return finding(f"{self._area}.more", file=file, severity=severity, **values)
