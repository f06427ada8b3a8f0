"""Check level 4: a report must hold what its survey definition asks for."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import lru_cache

from xpass._report import Finding, InputError, finding
from xpass._tables import excerpt
from xpass.statistics._binding import normalised
from xpass.statistics._check.format_rules import index_variable_in
from xpass.statistics._delivery.model import GERMAN, Context, Group, NumberFormat, Record, Variable
from xpass.statistics._delivery.period import Period
from xpass.statistics._documents import nearest
from xpass.statistics._survey.model import (
    Survey,
    SurveyItem,
    ValueSpace,
    acceptor,
    meaning,
    value_fault,
)

_Acceptors = dict[str, Callable[[str], object]]

_nearest = lru_cache(maxsize=256)(nearest)  # a wrong name tends to stand in every record


class SurveyRules:
    """Checks one report against the survey definition."""

    def __init__(self, survey: Survey, numbers: NumberFormat) -> None:
        self._survey = survey
        self._numbers = numbers
        self._acceptors: dict[int, _Acceptors] = {}
        self._awaited = [kind for kind in survey.record_types if kind.required == "yes"]

    def check_subject(self, context: Context) -> Iterator[Finding]:
        """Check the survey that the report names."""
        wanted = self._survey.id
        if context.survey:
            given = context.survey.id
            schemes = {given.scheme, wanted.scheme} - {None, "default"}
            if given.value.strip() != wanted.value or len(schemes) > 1:
                found, expected = (f"{c.scheme or ''} {c.value}".strip() for c in (given, wanted))
                yield finding("statistics.other-survey", found=excerpt(found), expected=expected)

    def check_period(self, period: Period) -> Iterator[Finding]:
        """Compare the report's period with the survey's own."""
        reference = self._survey.reference_period
        if reference and _lengths_differ(period, reference):
            yield finding("statistics.period-length", value=period, reference=reference)

    def check_variables(self, variables: tuple[Variable, ...]) -> list[Finding]:
        """Check the variables that stand once in the report."""
        found: list[Finding] = []
        given = {normalised(variable.name): variable for variable in variables}
        unknown = dict(given)
        for group in self._survey.report_groups:
            present = [given[name] for name in group.members if name in given]
            if present or group.required == "yes":
                found += self._check_items(present, group.members, "")
            unknown = {name: v for name, v in unknown.items() if name not in group.members}
        found.extend(finding("statistics.report-variable-unknown", field=name) for name in unknown)
        return list(dict.fromkeys(found))

    def type_of(self, name: str | None, names: Collection[str]) -> SurveyItem | Finding:
        """Find a record's type: by its name, or else as the best fit for its items' names."""
        kinds = self._survey.record_types
        if name is not None:
            wanted = normalised(name)
            named = [kind for kind in kinds if kind.name == wanted]
            kinds = tuple(named or (kind for kind in kinds if not kind.name))
        if not kinds:
            known = [kind.name for kind in self._survey.record_types]
            return finding("statistics.record-type", value=excerpt(name), known=known)
        return kinds[0] if len(kinds) == 1 else min(kinds, key=lambda kind: _misfit(kind, names))

    def check_record(self, record: Record, kind: SurveyItem) -> list[Finding]:
        """Check a record of that type. Its keys count as its variables."""
        self.note_type(kind)
        return list(self._check_items((*record.keys, *record.items), kind.members, ""))

    def note_type(self, kind: SurveyItem | None) -> None:
        """Note that the report has a record of this type."""
        if self._awaited:
            self._awaited = [other for other in self._awaited if other is not kind]

    def check_end(self) -> Iterator[Finding]:
        """Say which required record types have not come."""
        for kind in self._awaited:
            name = kind.name or excerpt(", ".join(kind.members))
            yield finding("statistics.record-type-missing", name=name)

    def _check_items(
        self, items: Iterable[Variable | Group], members: Mapping[str, SurveyItem], path: str
    ) -> Iterator[Finding]:
        acceptors = self._acceptors.get(id(members)) or self._make_acceptors(members)
        counts: dict[str, int] = {}
        for item in items:
            name = item.name if item.name in members else normalised(item.name)
            counts[name] = counts.get(name, 0) + 1
            member = members.get(name)
            if isinstance(item, Variable) and member and member.space:
                is_plain = item.unit is None and item.factor is None and name in acceptors
                if is_plain and item.value and acceptors[name](item.value):
                    continue
                if fault := self._variable_fault(item, member, member.space, path + name):
                    yield fault
            elif isinstance(item, Group) and member and not member.space:
                here, wanted = f"{path}{name}[{counts[name]}]", member.index_variable
                if wanted and index_variable_in(item.index) not in (None, wanted):
                    yield finding("statistics.index-other", field=here, name=wanted)
                yield from self._check_items(item.items, member.members, here + ".")
            else:
                near = None if member else _nearest(name, tuple(members))
                yield finding("statistics.unknown", field=path + name, suggestion=near)
        if counts.keys() != members.keys():
            absent = (n for n, m in members.items() if n not in counts and m.required == "yes")
            yield from (finding("statistics.missing", field=path + name) for name in absent)

    def _make_acceptors(self, members: Mapping[str, SurveyItem]) -> _Acceptors:
        self._acceptors[id(members)] = made = {
            name: acceptor(member.space, self._numbers)
            for name, member in members.items()
            if member.space and member.preset is None
        }
        return made

    def _variable_fault(
        self, variable: Variable, member: SurveyItem, space: ValueSpace, field: str
    ) -> Finding | None:
        text = variable.value
        is_blank = not text or text.isspace()
        if member.preset is not None and not member.mutable:
            if meaning(space, text or "", self._numbers) != meaning(space, member.preset, GERMAN):
                return finding("statistics.preset", field=field, suggestion=member.preset)
        elif text is None or is_blank:
            code = "statistics.no-answer" if text is None else "statistics.missing"
            return finding(code, field=field) if member.required == "yes" else None
        elif fault := value_fault(space, text, self._numbers, field):
            return fault
        if variable.unit is not None or variable.factor not in (None, 1):
            return finding("statistics.unit", field=field)
        return None


def indexes_of(kind: SurveyItem) -> dict[str, str]:
    """Return the index variable of each group in a record type that has one."""
    return {name: m.index_variable for name, m in kind.members.items() if m.index_variable}


def _misfit(kind: SurveyItem, names: Collection[str]) -> tuple[int, int]:
    needed = (n for n, m in kind.members.items() if m.required == "yes" and m.preset is None)
    return sum(name not in kind.members for name in names), sum(n not in names for n in needed)


def _lengths_differ(period: Period, reference: Period) -> bool:
    """Say whether one period is over a fifth longer than the other, which no two months are."""
    try:
        days = sorted((last - first).days + 1 for first, last in (period.days(), reference.days()))
    except InputError:
        return False
    return days[1] > 1.2 * days[0]
