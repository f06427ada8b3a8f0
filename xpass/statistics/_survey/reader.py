"""Reads a survey definition and applies its filters (DatML/SDF 1.0, sections 5 and 7)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xpass._parser import Element
from xpass._report import InputError, finding
from xpass._tables import excerpt
from xpass.statistics._binding import local_name, text_of
from xpass.statistics._delivery.header import Code
from xpass.statistics._delivery.model import GERMAN
from xpass.statistics._delivery.period import Period
from xpass.statistics._documents import SDF, SSP, read_document, schema_faults
from xpass.statistics._survey.model import (
    Survey,
    SurveyItem,
    Value,
    ValueSpace,
    contains,
    spelled,
    value_fault,
)
from xpass.statistics._survey.variables import (
    DataModel,
    SurveyFindings,
    child_text,
    read_space,
    required,
    restricted,
    typed,
)

# The specification itself spells its namespaces in several ways.
_NAMESPACE = re.compile(
    r"\{(http://www\.destatis\.de/schema/datml[-/](sdf|ssp)/1\.0(/de)?)\}", re.IGNORECASE
)
_PERIOD_PARTS = {"year": "{}", "quarter": "-Q{}", "month": "-{}", "day": "-{}"}


def read_survey(path: str | PathLike[str], adapters: Mapping[str, str] | None = None) -> Survey:
    """Read a DatML/SDF file, or raise ``InputError`` with all that is wrong in it.

    ``adapters`` gives values to its adapters, whose filters then select what is delivered.
    """
    findings = SurveyFindings(str(path))
    root = _valid_root(Path(path), findings)
    model = DataModel(next(root.iter(f"{{{SDF}}}variables")), findings)
    outputs = _OutputReader(model, _filter_results(root, adapters or {}, findings), findings)
    report_groups, record_types = outputs.read(root)
    for reference in root.iterfind("{*}referenceData/{*}*"):
        findings.unchecked(reference)
    about = root.find("{*}context/{*}survey")
    identifier = None if about is None else about.find("{*}surveyID")
    if about is None or identifier is None or not text_of(identifier).strip():
        findings.on(root, "statistics_survey.id-missing")
        raise InputError(*findings.report())
    period = _reference_period(about, findings)
    if not findings.ok:
        raise InputError(*findings.report())
    return Survey(
        id=Code(text_of(identifier).strip(), identifier.get("class")),
        name=child_text(about, "surveyName"),
        version=child_text(about, "surveyVersion"),
        reference_period=period,
        report_groups=tuple(report_groups),
        record_types=tuple(record_types),
        report=findings.report(),
    )


def _valid_root(path: Path, findings: SurveyFindings) -> Element:
    root = read_document(path)
    respelled = set()
    for element in root.iter("{*}*"):
        match = _NAMESPACE.match(str(element.tag))
        if match and match[1] not in (SDF, SSP):
            element.tag = f"{{{SDF if match[2].lower() == 'sdf' else SSP}}}{local_name(element)}"
            if match[1] not in respelled:
                respelled.add(match[1])
                findings.on(element, "statistics_survey.namespace", found=match[1])
    if root.tag != f"{{{SDF}}}surveyDefinition":
        raise InputError(
            finding("statistics_survey.not-a-survey", file=findings.file, found=root.tag)
        )
    if faults := schema_faults("sdf", root, findings.file):
        raise InputError(*faults)
    return root


def _reference_period(about: Element, findings: SurveyFindings) -> Period | None:
    element = about.find("{*}referencePeriod")
    if element is None:
        return None
    parts = element.findall("{*}dateTime/{*}*")
    spellings = (_PERIOD_PARTS.get(local_name(p), "?").format(text_of(p).strip()) for p in parts)
    try:
        return Period.parse("".join(spellings))
    except InputError:
        findings.unchecked(element)
        return None


def _filter_results(
    root: Element, given: Mapping[str, str], findings: SurveyFindings
) -> dict[str, bool]:
    """A filter is true if its adapter has one of its values, or has no value."""
    elements = findings.by_name(root.iter(f"{{{SDF}}}adapter"))
    spaces = {name: read_space(element, name, findings) for name, element in elements.items()}
    values = {}
    for name, text in given.items():
        if name in spaces:
            values[name] = _checked(spaces[name], text, name, elements[name], findings)
        else:
            findings.on(
                root, "statistics_survey.adapter-unknown", name=name, known=list(spaces) or "-"
            )
    results = {}
    for name, element in findings.by_name(root.iter(f"{{{SDF}}}filter")).items():
        adapter = element.get("adapter", "").strip()
        if adapter not in spaces:
            findings.undefined(element, adapter, spaces)
        parents = element.findall("{*}valueSpace") or [element]
        wanted = restricted(spaces.get(adapter, ValueSpace()), parents, name, findings)
        results[name] = values.get(adapter) is None or contains(wanted, values[adapter])
    return results


def _checked(
    space: ValueSpace, text: str, name: str, where: Element, findings: SurveyFindings
) -> Value | None:
    """Read the value of an adapter or preset, which must fit its space."""
    value = typed(space, text.strip())
    spelling = text if value is None else spelled(space, value, GERMAN)
    if fault := value_fault(space, spelling, GERMAN, name):
        findings.keep(fault.at(file=findings.file, row=where.sourceline))
    return value


class _OutputReader:
    def __init__(
        self, model: DataModel, filters: Mapping[str, bool], findings: SurveyFindings
    ) -> None:
        self._model = model
        self._filters = filters
        self._findings = findings
        self._conditional: list[str] = []

    def read(self, root: Element) -> tuple[list[SurveyItem], list[SurveyItem]]:
        """Return the groups that stand once in a report, and the record types."""
        elements = root.findall("{*}outputDataModel/{*}group")
        if not elements:
            return [], [SurveyItem(name="", members=self._findings.members(self._model.top_level))]
        self._findings.by_name(element for element in elements if element.get("name", "").strip())
        report_groups: list[SurveyItem] = []
        record_types = []
        for element in elements:
            includes = element.iterchildren("{*}*")
            members = self._findings.members((child, self._include(child)) for child in includes)
            name = " ".join(element.get("name", "").split())
            group = self._used(element, SurveyItem(name=name, members=members))
            if group is None or not members:
                continue
            if element.get("attachment-level", "").strip() == "data":
                record_types.append(group)
            else:
                report_groups.extend(_flattened(group))
        if not record_types and self._findings.ok:
            self._findings.on(root, "statistics_survey.no-records")
        if self._conditional:
            names = excerpt(", ".join(self._conditional))
            self._findings.on(
                elements[0],
                "statistics_survey.conditional",
                count=len(self._conditional),
                names=names,
            )
        return report_groups, record_types

    def _include(self, element: Element) -> SurveyItem | None:
        if local_name(element) == "includeVariable":
            found = self._model.lookup("variable", element.get("variable", ""), element)
            return found and self._used(element, self._with_preset(found, element))
        found = self._model.lookup("variableGroup", element.get("variable-group", ""), element)
        if found and element.get("index", "").strip() == "by-variable":
            index = element.get("index-variable", "").strip()
            variables = [name for name, member in found.members.items() if member.space]
            if index not in variables:
                self._findings.undefined(element, index or "index-variable", variables)
            found = replace(found, index_variable=index)
        return found and self._used(element, found)

    def _with_preset(self, variable: SurveyItem, include: Element) -> SurveyItem:
        preset = include.find("{*}setValue")
        if preset is None or variable.space is None:
            return variable
        text = text_of(preset).strip()
        value = _checked(variable.space, text, variable.name, preset, self._findings)
        if value is not None and not text.isdigit():  # digits keep their leading zeros
            text = spelled(variable.space, value, GERMAN)
        return replace(variable, preset=text, mutable=preset.get("mutable", "").strip() == "yes")

    def _used(self, element: Element, definition: SurveyItem) -> SurveyItem | None:
        """Apply the element's filters, and say whether it is required."""
        names = element.get("filters", "").split()
        for name in names:
            if name not in self._filters:
                self._findings.undefined(element, name, self._filters)
        if not all(self._filters.get(name, True) for name in names):
            return None
        need = required(element, self._findings)
        if need == "conditional" or element.get("conditions"):
            self._conditional.append(definition.name or local_name(element))
        return replace(definition, required=need)


def _flattened(group: SurveyItem) -> Iterator[SurveyItem]:
    """Turn nested groups into groups of variables only, since a report cannot hold a group."""
    yield replace(group, members={name: m for name, m in group.members.items() if m.space})
    for member in group.members.values():
        if not member.space:
            need = member.required if group.required == "yes" else group.required
            yield from _flattened(replace(member, required=need))
