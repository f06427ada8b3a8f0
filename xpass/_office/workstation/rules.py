"""The rules as this office applies them today."""

from collections.abc import Callable, Collection, Iterable, Sequence

from xpass._client.pairs import SAME_PERSON
from xpass._office.workstation import authority
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, Report, Severity
from xpass._report.questions import answered, answers_of, require_answers
from xpass._rules import Context
from xpass._store.transaction import Transaction


def context(station: Workstation, *, complaint: bool | None) -> Context:
    """Return what the rules need to know of this office today."""
    return Context(
        today=station.now().date(),
        authority=station.settings.authority,
        has_municipality=station.settings.municipality is not None,
        products=frozenset(station.settings.products),
        replacement=complaint,
        draws_serials=True,
    )


def ruling(
    station: Workstation, tx: Transaction
) -> Callable[[Iterable[Finding]], tuple[Finding, ...]]:
    """Return what gives findings the authority's severity for them."""
    return refusing(authority.refused(station, tx))


def refusing(codes: Collection[str]) -> Callable[[Iterable[Finding]], tuple[Finding, ...]]:
    """Return what makes errors of the findings with these codes, so that no yes passes them."""
    refused = {*codes, *(SAME_PERSON if "double.possible" in codes else ())}
    return lambda findings: tuple(
        f.replace(severity=Severity.ERROR, id=None, accepted_by=None) if f.code in refused else f
        for f in findings
    )


def settled(
    station: Workstation, tx: Transaction, findings: Iterable[Finding], accept: Collection[str]
) -> tuple[Finding, ...]:
    """Return the findings of a booking with this clerk's yes, or raise what still stops it."""
    ruled = answered(ruling(station, tx)(findings), answers_of(accept, station.clerk))
    require_clear(ruled)
    return ruled


def require_clear(findings: Sequence[Finding]) -> None:
    """Refuse a booking that has an error, or a question without a yes."""
    if errors := Report(tuple(findings)).errors:
        raise LedgerError(*errors)
    require_answers(findings)
