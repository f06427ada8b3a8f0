"""Collects findings in bounded memory, strictly or leniently."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from xpass._report import Finding, Report, Severity, finding
from xpass._report.catalogue import entry
from xpass._report.findings import question_id
from xpass._report.questions import concerning
from xpass.audit._model import Limits

# After these a row or a figure is wrong or missing, so they stay errors in a lenient reading.
_ALWAYS_ERRORS = frozenset(
    {"audit.field-count", "audit.other-delimiter", "audit.undecodable", "audit.joined-records"}
    | {"audit.not-a-number", "audit.implied-point", "audit.date-swapped", "audit.past-the-end"}
)
_QUOTED_LENGTH = 60
_VISIBLE = str.maketrans({"\r": "<CR>", "\n": "<LF>", "\t": "<TAB>"})

_Kind = tuple[str, Severity, str | None, str | None]  # code, severity, file, column


def quotable(value: str) -> str:
    """Return a text from the carrier, shortened and on one line, for a finding."""
    cut = value if len(value) <= _QUOTED_LENGTH else value[:_QUOTED_LENGTH] + "…"
    return cut.translate(_VISIBLE)


class Collector:
    """Collects findings. If ``lenient``, an error that the reading can get past is a warning.

    The questions of a kind that are not listed become one question, whose id depends on them all.
    """

    def __init__(self, limits: Limits, *, lenient: bool = False) -> None:
        self._limits = limits
        self._lenient = lenient
        self._listed: list[Finding] = []
        self._seen: Counter[_Kind] = Counter()
        self._left_out: Counter[_Kind] = Counter()
        self._unlisted_ids: dict[_Kind, str] = {}

    def add(
        self,
        code: str,
        /,
        *,
        file: str | None = None,
        row: int | None = None,
        field: str | None = None,
        facts: object = None,
        **values: Any,
    ) -> None:
        """List a finding, or only count it once there are enough.

        A question is bound to its place, its values and the further ``facts``.
        """
        severity = self._severity(code)
        if severity is Severity.QUESTION:
            found = finding(code, file=file, row=row, field=field, **values)
            self.keep([concerning(found, file, row, facts)])
        elif self._has_room((code, severity, file, field)):
            found = finding(code, file=file, row=row, field=field, severity=severity, **values)
            self._listed.append(found)

    def keep(self, findings: Iterable[Finding]) -> None:
        """List findings with the severity that they have."""
        for found in findings:
            if self._has_room((found.code, found.severity, found.file, found.field), found.id):
                self._listed.append(found)

    def report(self) -> Report:
        """Return the listed findings, and a count for each kind that was left out."""
        return Report((*self._listed, *map(self._more, self._left_out)))

    def _more(self, kind: _Kind) -> Finding:
        code, severity, file, field = kind
        values: dict[str, Any] = {"field": field, "count": self._left_out[kind], "kind": code}
        if severity is Severity.QUESTION:
            ids = self._unlisted_ids[kind]
            return finding("audit.more-questions", file=file, facts=ids, **values)
        return finding("audit.more", file=file, severity=severity, **values)

    def _has_room(self, kind: _Kind, question: str | None = None) -> bool:
        if self._seen[kind] < self._limits.repeats:
            if len(self._listed) < self._limits.findings:
                self._seen[kind] += 1
                return True
            kind = kind[0], kind[1], None, None
        self._left_out[kind] += 1
        if question:
            self._unlisted_ids[kind] = question_id(self._unlisted_ids.get(kind), question)
        return False

    def _severity(self, code: str) -> Severity:
        usual = Severity(entry(code)["severity"])
        if self._lenient and usual is Severity.ERROR and code not in _ALWAYS_ERRORS:
            return Severity.WARNING
        return usual
