"""Collects findings in bounded memory."""

from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches

from xpass._report import Finding, Report, Severity, finding
from xpass._report.findings import question_id

MAX_OF_A_KIND = 100


class Tally:
    """Keeps the first findings of each code, and counts the rest.

    The questions of a code that are not kept become one question, whose id depends on them all.
    """

    def __init__(self) -> None:
        self.ok = True
        self._kept: list[Finding] = []
        self._counts: Counter[tuple[str, Severity]] = Counter()
        self._unlisted_ids: dict[str, str] = {}

    def add(self, found: Finding) -> bool:
        """Count a finding, and say whether it is kept."""
        self.ok = self.ok and found.severity is not Severity.ERROR
        self._counts[found.code, found.severity] += 1
        if self._counts[found.code, found.severity] > MAX_OF_A_KIND:
            if found.id:
                earlier = self._unlisted_ids.get(found.code)
                self._unlisted_ids[found.code] = question_id(earlier, found.id)
            return False
        self._kept.append(found)
        return True

    def extend(self, findings: Iterable[Finding]) -> None:
        """Count several findings."""
        for found in findings:
            self.add(found)

    def report(self) -> Report:
        """Return what is kept, and for each code how many more there are."""
        more = (
            self._more(code, severity, count - MAX_OF_A_KIND)
            for (code, severity), count in self._counts.items()
            if count > MAX_OF_A_KIND
        )
        return Report((*self._kept, *more))

    def _more(self, code: str, severity: Severity, count: int) -> Finding:
        if severity is Severity.QUESTION:
            ids = self._unlisted_ids[code]
            return finding("statistics.more-questions", facts=ids, count=count, kind=code)
        return finding("statistics.more", severity=severity, count=count, kind=code)


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the name that was probably meant."""
    folded = {known.casefold()[:100]: known for known in names}
    return next(
        (folded[near] for near in get_close_matches(name.casefold()[:100], folded, 1)), None
    )
