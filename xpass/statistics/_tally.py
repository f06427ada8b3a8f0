"""Collects findings in bounded memory."""

from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches

from xpass._report import Finding, Report, Severity, finding

MAX_OF_A_KIND = 100


class Tally:
    """Keeps the first findings of each code, and counts the rest."""

    def __init__(self) -> None:
        self.ok = True
        self._kept: list[Finding] = []
        self._counts: Counter[tuple[str, Severity]] = Counter()

    def add(self, found: Finding) -> bool:
        """Count a finding, and say whether it is kept."""
        self.ok = self.ok and found.severity is not Severity.ERROR
        self._counts[found.code, found.severity] += 1
        if self._counts[found.code, found.severity] > MAX_OF_A_KIND:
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
            finding("statistics.more", severity=severity, count=count - MAX_OF_A_KIND, kind=code)
            for (code, severity), count in self._counts.items()
            if count > MAX_OF_A_KIND
        )
        return Report((*self._kept, *more))


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the name that was probably meant."""
    folded = {known.casefold()[:100]: known for known in names}
    return next(
        (folded[near] for near in get_close_matches(name.casefold()[:100], folded, 1)), None
    )
