"""Collects the findings on a carrier, strictly or leniently."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xpass._report import InputError, Severity, finding
from xpass._report.catalogue import entry
from xpass._report.questions import concerning
from xpass._report.tally import Tally
from xpass.audit._model import Limits

# After these a row or a figure is wrong or missing, so they stay errors in a lenient reading.
_ALWAYS_ERRORS = frozenset(
    {"audit.field-count", "audit.other-delimiter", "audit.undecodable", "audit.joined-records"}
    | {"audit.not-a-number", "audit.implied-point", "audit.date-swapped", "audit.past-the-end"}
)
_QUOTED_LENGTH = 60
_VISIBLE = str.maketrans({"\r": "<CR>", "\n": "<LF>", "\t": "<TAB>"})


def quotable(value: str) -> str:
    """Return a text from the carrier, shortened and on one line, for a finding."""
    cut = value if len(value) <= _QUOTED_LENGTH else value[:_QUOTED_LENGTH] + "…"
    return cut.translate(_VISIBLE)


class Collector(Tally):
    """Collects findings. If ``lenient``, an error that the reading can get past is a warning."""

    def __init__(self, limits: Limits, *, lenient: bool = False) -> None:
        super().__init__("audit", limits.repeats, limits.findings, by_column=True)
        self._lenient = lenient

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
            self.keep(concerning(found, file, row, facts))
        elif self._count((code, severity, file, field)):
            found = finding(code, file=file, row=row, field=field, severity=severity, **values)
            self._listed.append(found)

    @contextmanager
    def recording(self, file: str | None = None, line: int | None = None) -> Iterator[None]:
        """Keep an ``InputError`` as findings, at this place if they have none, and go on."""
        try:
            yield
        except InputError as error:
            self.extend(one if one.file else one.at(file=file, row=line) for one in error.report)

    def _severity(self, code: str) -> Severity:
        usual = Severity(entry(code)["severity"])
        if self._lenient and usual is Severity.ERROR and code not in _ALWAYS_ERRORS:
            return Severity.WARNING
        return usual
