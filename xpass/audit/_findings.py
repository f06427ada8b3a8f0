"""Collects findings in bounded memory, strictly or leniently."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from xpass._report import Finding, Report, Severity, finding
from xpass._report.catalogue import entry
from xpass.audit._model import Limits

# After these a row is wrong or missing, so they stay errors in a lenient reading.
_ALWAYS_ERRORS = frozenset(
    {"audit.field-count", "audit.other-delimiter", "audit.undecodable", "audit.joined-records"}
)
# The standard allows these, but rows may be missing. A reading must not pass for complete then.
_ROWS_MAY_BE_MISSING = frozenset({"audit.maybe-joined", "audit.all-skipped"})
_QUOTED_LENGTH = 60
_VISIBLE = str.maketrans({"\r": "<CR>", "\n": "<LF>", "\t": "<TAB>"})

_Kind = tuple[str, Severity, str | None, str | None]  # code, severity, file, column


def quotable(value: str) -> str:
    """Return a text from the carrier, shortened and on one line, for a finding."""
    cut = value if len(value) <= _QUOTED_LENGTH else value[:_QUOTED_LENGTH] + "…"
    return cut.translate(_VISIBLE)


class Collector:
    """Collects findings. If ``lenient``, an error that the reading can get past is a warning."""

    def __init__(self, limits: Limits, *, lenient: bool = False) -> None:
        self._limits = limits
        self._lenient = lenient
        self._listed: list[Finding] = []
        self._seen: Counter[_Kind] = Counter()
        self._left_out: Counter[_Kind] = Counter()

    def add(
        self,
        code: str,
        /,
        *,
        file: str | None = None,
        row: int | None = None,
        field: str | None = None,
        **values: Any,
    ) -> None:
        """List a finding, or only count it once there are enough."""
        severity = self._severity(code)
        if self._has_room((code, severity, file, field)):
            found = finding(code, file=file, row=row, field=field, severity=severity, **values)
            self._listed.append(found)

    def keep(self, findings: Iterable[Finding]) -> None:
        """List the findings of an error that stopped one step. They stay errors."""
        for found in findings:
            if self._has_room((found.code, found.severity, found.file, found.field)):
                self._listed.append(found)

    def report(self) -> Report:
        """Return the listed findings, and a count for each kind that was left out."""
        counts = (
            finding("audit.more", file=file, field=field, severity=severity, count=count, kind=code)
            for (code, severity, file, field), count in self._left_out.items()
        )
        return Report((*self._listed, *counts))

    def _has_room(self, kind: _Kind) -> bool:
        if self._seen[kind] >= self._limits.repeats:
            self._left_out[kind] += 1
        elif len(self._listed) >= self._limits.findings:
            self._left_out[kind[0], kind[1], None, None] += 1
        else:
            self._seen[kind] += 1
            return True
        return False

    def _severity(self, code: str) -> Severity:
        if self._lenient and code in _ROWS_MAY_BE_MISSING:
            return Severity.ERROR
        usual = Severity(entry(code)["severity"])
        if self._lenient and usual is Severity.ERROR and code not in _ALWAYS_ERRORS:
            return Severity.WARNING
        return usual
