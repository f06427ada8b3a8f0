"""The rules as this office applies them today."""

from collections.abc import Iterable
from dataclasses import replace

from xpass._office.workstation import Workstation
from xpass._report import Finding, Severity
from xpass._rules import Context


def context(station: Workstation, *, complaint: bool | None) -> Context:
    """Return what the rules need to know of this office today."""
    return Context(
        today=station.now().date(),
        authority=station.settings.authority,
        products=frozenset(station.settings.products),
        replacement=complaint,
        draws_serials=True,
    )


def as_the_office_rules(station: Workstation, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return findings with the severity that this office gives them. No yes passes a refusal."""
    refused = station.settings.checks.refuse
    return tuple(
        replace(f, severity=Severity.ERROR, id=None, accepted_by=None) if f.code in refused else f
        for f in findings
    )
