"""Makes a checked record from a table's row."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from xpass._report import Finding, Report, finding
from xpass._tables import Row
from xpass.statistics._check.format_rules import RecordRules
from xpass.statistics._check.shapes import Shape, ShapeCache, split_at_values
from xpass.statistics._check.survey_rules import SurveyRules, indexes_of
from xpass.statistics._delivery.model import GERMAN, Context, Group, Record, Variable
from xpass.statistics._delivery.writer import escaped, record_xml
from xpass.statistics._survey.model import Survey, SurveyItem, ValueSpace
from xpass.statistics._table.cells import TYPE_COLUMN, Columns, NoAnswer, cell_value

_REMEMBERED_REPORTS = 20_000
_SIMPLE_CELLS = frozenset((str, int, float, Decimal, date, datetime, time))


class _Instances(dict[int, dict[str, object]]):
    """The cells of a group, by the number of the instance."""


@dataclass(slots=True)
class ConvertedRow:
    """A row as the variables of its report and the XML of its record, which an error leaves out."""

    variables: tuple[Variable, ...]
    xml: str | None
    findings: list[Finding]


@dataclass(frozen=True, slots=True)
class _Template:
    """Makes the record of any row that fills the same columns as a faultless earlier one."""

    shape: Shape
    sources: list[tuple[int, str, ValueSpace]]  # a value's position, column and type; no presets
    xml: str  # with "%s" for each value

    def fill(self, cells: Mapping[str, object], decimal_mark: str | None) -> str | None:
        """Return the XML of the record, if that is certain to be faultless."""
        values = self.shape.values.copy()
        for position, column, space in self.sources:
            value = cell_value(cells[column], space, decimal_mark)
            if not isinstance(value, str):
                return None
            values[position] = value
        return self.xml % tuple(map(escaped, values)) if self.shape.accepts(values) else None


class RowReader:
    """Reads the rows of one table."""

    def __init__(
        self,
        survey: Survey,
        columns: Columns,
        defaults: Mapping[str, str],
        decimal_mark: str | None,
    ) -> None:
        self._survey = survey
        self._columns = columns
        self._defaults = defaults
        self._decimal_mark = decimal_mark
        self._rules = SurveyRules(survey, GERMAN)
        self._record_rules = RecordRules(Context(), GERMAN)
        self._report_names = [name for group in survey.report_groups for name in group.members]
        self._indexes = {id(kind): indexes_of(kind) for kind in survey.record_types}
        self._reports: dict[str, tuple[Variable, ...]] = {}
        self._has_type_column = TYPE_COLUMN not in columns.top  # else it is a variable's name
        self._templates: ShapeCache[_Template] = ShapeCache()
        self._found: list[Finding] = []
        self._moved: dict[str, str] = {}

    def read(self, row: Row) -> ConvertedRow:
        """Convert and check a row. Findings name their column, but neither file nor row."""
        self._found = []
        cells = self._flat(row.cells)
        if cells is None:
            return self._read_in_full(row)[0]
        key = (str(cells.get(TYPE_COLUMN)) if self._has_type_column else None, *cells)
        template = self._templates.get(key)
        if template and (xml := template.fill(cells, self._decimal_mark)):
            variables = self._report_variables(cells)
            if not self._found:
                return ConvertedRow(variables, xml, [])
        converted, typed = self._read_in_full(row)
        if typed and converted.xml and not converted.findings:
            self._learn(key, cells, *typed, converted.xml)
        return converted

    def _flat(self, cells: Mapping[str, object]) -> dict[str, object] | None:
        """Return one simple value for each column, with the defaults, or ``None`` if in doubt."""
        if not _SIMPLE_CELLS.issuperset(map(type, cells.values())):
            leaves = [leaf for column in cells for leaf in self._leaves(column, cells[column])]
            cells = dict(leaves)
            is_simple = _SIMPLE_CELLS.issuperset(map(type, cells.values()))
            if self._found or len(cells) < len(leaves) or not is_simple:
                return None
        return {**self._defaults, **cells}

    def _learn(
        self, key: Hashable, cells: Mapping[str, object], record: Record, kind: SurveyItem, xml: str
    ) -> None:
        """Make the template for the rows that fill the same columns as this faultless one."""
        if not self._templates.reserve(key, xml):
            return
        shape = Shape(record, kind, GERMAN)
        found = list(_sources(kind.members, self._nested({column: column for column in cells})))
        markup = [part.replace("%", "%%") for part in split_at_values(xml)[::2]]
        if len(found) == len(shape.values) == len(markup) - 1:  # every value is there and filled
            sources = [(at, *source) for at, source in enumerate(found) if source]
            self._templates.add(key, _Template(shape, sources, ">%s".join(markup)))

    def _read_in_full(self, row: Row) -> tuple[ConvertedRow, tuple[Record, SurveyItem] | None]:
        """Apply every rule to a row. Its record and type are returned too, if it has a type."""
        self._found, self._moved = [], {}
        cells = self._nested(row.cells)
        named = cells.pop(TYPE_COLUMN, None) if self._has_type_column else None
        variables = self._report_variables(cells)
        names = [name for name in cells if name not in self._report_names]
        kind = self._rules.type_of(None if named is None else str(named), names)
        if isinstance(kind, Finding):
            findings = [*self._found, kind.replace(field=TYPE_COLUMN)]
            return ConvertedRow(variables, None, findings), None
        self._found += (
            finding("statistics.not-in-record", field=name, name=kind.name)
            for name in names
            if name not in kind.members
        )
        record = Record(self._items(kind.members, cells, ""), kind.name or None)
        faults = self._rules.check_record(record, kind)
        if indexes := self._indexes[id(kind)]:
            faults += self._record_rules.check(record, row.number, indexes)
        if not record.items and not faults and not self._found:
            faults.append(finding("statistics.record-empty"))
        self._add_unless_unread(faults)
        findings = [found.replace(field=self._heading(found.field)) for found in self._found]
        xml = record_xml(record) if Report(tuple(findings)).ok else None
        return ConvertedRow(variables, xml, findings), (record, kind)

    def _nested(self, cells: Mapping[str, object]) -> dict[str, object]:
        """Put the cells of groups under their group, and fill in the defaults."""
        tree: dict[str, object] = dict(self._defaults)
        for column, cell in cells.items():
            if isinstance(cell, str) and column in self._columns.top:
                tree[column] = cell
            elif isinstance(cell, str):
                self._insert(tree, column, cell)
            else:
                for leaf, value in self._leaves(column, cell):
                    self._insert(tree, leaf, value)
        return tree

    def _leaves(self, column: str, cell: object) -> Iterator[tuple[str, object]]:
        """Spread the objects of a JSON cell over the columns that a CSV file would have."""
        instances = [cell] if isinstance(cell, Mapping) else cell
        if not isinstance(instances, list) or not all(isinstance(i, Mapping) for i in instances):
            yield column, cell
            return
        for number, instance in enumerate(instances, 1):
            for key, value in instance.items():
                heading = f"{column}[{number}].{key}"
                if (inner := self._columns.known(heading)) is None:
                    self._found.append(finding("statistics.unknown", field=heading))
                elif value is not None and str(value).strip():
                    yield from self._leaves(inner, value)

    def _insert(self, tree: dict[str, object], column: str, cell: object) -> None:
        *groups, (leaf, _) = self._columns.paths.get(column, ((column, 0),))
        for name, number in groups:
            instances = tree.setdefault(name, _Instances())
            if not isinstance(instances, _Instances):
                return  # a cell has the name of the group, which _items reports
            tree = instances.setdefault(number, {})
        if leaf in tree and groups:
            self._found.append(finding("statistics.name-repeated", field=column))
        tree[leaf] = cell

    def _report_variables(self, cells: Mapping[str, object]) -> tuple[Variable, ...]:
        given = repr([cells.get(name) for name in self._report_names])
        if given in self._reports:
            return self._reports[given]
        variables: dict[str, Variable] = {}
        for group in self._survey.report_groups:
            if group.required == "yes" or any(name in cells for name in group.members):
                items = self._items(group.members, cells, "")
                variables |= {item.name: item for item in items if isinstance(item, Variable)}
        found = tuple(variables.values())
        self._found += (
            finding("statistics.value-empty", field=v.name) for v in found if v.value is None
        )
        self._add_unless_unread(self._rules.check_variables(found))
        if not self._found and len(self._reports) < _REMEMBERED_REPORTS:
            self._reports[given] = found
        return found

    def _items(
        self, members: Mapping[str, SurveyItem], cells: Mapping[str, object], path: str
    ) -> tuple[Variable | Group, ...]:
        items: list[Variable | Group] = []
        for name, member in members.items():
            cell = cells.get(name)
            if cell is None:
                if member.preset is not None:
                    items.append(Variable(name, member.preset))
            elif member.space:
                value = cell_value(cell, member.space, self._decimal_mark)
                if isinstance(value, Finding):
                    self._found.append(value.replace(field=path + name))
                elif isinstance(value, NoAnswer):
                    items.append(Variable(name, None, value.reason))
                else:
                    items.append(Variable(name, value))
            elif isinstance(cell, _Instances):
                items += self._groups(member, cell, path + name)
            else:
                self._found.append(finding("statistics.not-a-group", field=path + name, name=name))
        return tuple(items)

    def _groups(self, group: SurveyItem, instances: _Instances, path: str) -> Iterator[Group]:
        index = group.index_variable and f"name({group.index_variable})"
        for position, number in enumerate(sorted(instances), 1):
            here = f"{path}[{position}]"
            if position != number:
                self._moved[here] = f"{path}[{number}]"
                if not index:  # closing the gap would change the index of this instance
                    self._found.append(finding("statistics.gap", field=here, empty=position))
            yield Group(
                group.name, self._items(group.members, instances[number], here + "."), index
            )

    def _add_unless_unread(self, faults: list[Finding]) -> None:
        """Add faults, except for cells that already have a finding from being read."""
        reported = {found.field for found in self._found}
        self._found += (fault for fault in faults if fault.field not in reported)

    def _heading(self, field: str | None) -> str | None:
        if field is None:
            return None
        first, dot, rest = field.partition("].")
        start = first + dot[:1]
        field = self._moved.get(start, start) + dot[1:] + rest
        return self._columns.headings.get(field, field)


def _sources(
    members: Mapping[str, SurveyItem], columns: Mapping[str, object]
) -> Iterator[tuple[str, ValueSpace] | None]:
    """Give the column and type of each value in a record, or ``None`` for a preset."""
    for name, member in members.items():
        column = columns.get(name)
        if isinstance(column, _Instances):
            for number in sorted(column):
                yield from _sources(member.members, column[number])
        elif column is not None and member.space:
            yield str(column), member.space
        elif member.preset is not None:
            yield None
