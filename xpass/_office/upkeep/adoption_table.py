"""Reading the table of documents that another program has ordered."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Any

from xpass import _days
from xpass._intake.choices import read_product, read_reason, read_whereabouts, read_yes_or_no
from xpass._intake.dates import read_birth_date, read_date
from xpass._intake.nothing import refuse_stand_in
from xpass._intake.values import plain, read_branch, read_key, read_lines, read_serial
from xpass._office.upkeep import adoption
from xpass._office.upkeep.adoptees import TEXTS, Adoptee
from xpass._office.workstation.rules import settled
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, Report, Severity, finding, text
from xpass._report.questions import concerning, of_a_whole_file
from xpass._results.upkeep import Adoption
from xpass._rules.holder import check_holder, useless
from xpass._rules.numbers import check_branch, check_order_number, check_serial
from xpass._store import history
from xpass._tables import Limits, Row, Table, excerpt, read_table
from xpass._tables.model import collect
from xpass._tables.writing import as_it_was
from xpass.records._application import lines_of, rejoin
from xpass.records._columns import fold
from xpass.records._states import FAULTY, Booklet, State

_LIMITS = Limits(max_rows=50_000)
_REQUIRED = ("seriennummer", "produktart")
_OF_A_COMPLAINT = ("grund", "verbleib")
_EARLIEST_ORDER = date(2005, 1, 1)
_LONGEST_KEY = 100
_MOST_NAMED = 20
_MOST_WARNINGS = 100
_STATE_WORDS = {
    fold(word): state
    for state in State
    for word in (state, text(f"state.{state}", "de"), text(f"state.{state}", "en"))
} | {"bestellt": State.SENT, "ordered": State.SENT}


def _read_name(cell: object) -> str:
    name = " ".join(rejoin(lines_of(read_lines(cell))).split())
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in name):
        raise InputError(finding("adopt.name"))
    return as_it_was(name)


def _read_state(cell: object) -> State:
    if state := _STATE_WORDS.get(fold(plain(cell))):
        return state
    raise InputError(finding("adopt.state", value=excerpt(cell), states=list(State)))


def _read_booklet(cell: object) -> Booklet:
    with suppress(ValueError):
        return Booklet(plain(cell).lower())
    raise InputError(finding("adopt.state", value=excerpt(cell), states=list(Booklet)))


def _day_of_order(cell: object, zone: tzinfo) -> object:
    """An order has a time of day, which a birth has not. One in UTC is taken to the office's."""
    with suppress(ValueError, OverflowError, OSError):
        moment = datetime.fromisoformat(str(cell).strip())
        if moment.tzinfo:
            return (moment if moment.utcoffset() else _days.local(moment, zone)).date()
    return cell


def _read_short_key(cell: object) -> str:
    key = as_it_was(read_key(cell))
    if len(key) > _LONGEST_KEY or not key.isprintable():
        raise InputError(finding("adopt.key", limit=_LONGEST_KEY))
    return key


# Each column has its field of an adoptee, its reader, and the other headings that mean it.
_COLUMNS: dict[str, tuple[str, Callable[[object], object], str]] = {
    "seriennummer": ("serial", read_serial, "seriennr passnummer passnr dokumentnummer"),
    "produktart": ("product", read_product, "produkt dokumentart passart"),
    "bestellnummer": ("order", read_serial, "bestellnr bestellung order_number"),
    "bestelldatum": ("ordered_on", read_date, "bestellt_am ordered_at order_date"),
    "externerschluessel": ("order_key", _read_short_key, "external_key"),
    "status": ("state", _read_state, "stand"),
    "referenz": ("reference", _read_short_key, ""),
    "aussenstelle": ("branch", read_branch, ""),
    "testantrag": ("specimen", read_yes_or_no, ""),
    "reklamiert": ("replaces", read_serial, ""),
    "grund": ("complaint_reason", read_reason, ""),
    "reason": ("reason", read_reason, ""),
    "predecessor": ("predecessor", read_serial, ""),
    "booklet": ("booklet", _read_booklet, ""),
    "surplus": ("surplus", read_yes_or_no, ""),
    "verbleib": ("whereabouts", read_whereabouts, ""),
    "familienname": ("family_name", _read_name, "name nachname surname last_name"),
    "vorname": ("given_names", _read_name, "vornamen first_name"),
    "geburtsname": ("birth_name", _read_name, ""),
    "geburtsdatum": ("birth_date", read_birth_date, "geburtstag geb_datum date_of_birth"),
    "geburtsort": ("birthplace", _read_name, "place_of_birth"),
}
_HEADINGS = {
    fold(heading): column
    for column, (name, _, others) in _COLUMNS.items()
    for heading in (column, name, *others.split())
}


def adopt(station: Workstation, path: Path, accept: Collection[str]) -> Adoption:
    """Enter the documents of a table. If any row has an error, none is entered."""
    table = read_table(path, known=lambda heading: _HEADINGS.get(fold(heading)), limits=_LIMITS)
    adoptees: list[Adoptee] = []
    asked_about: dict[str, str] = {}
    for adoptee, of_its_row in _adoptees(station, table):
        adoptees.append(adoptee)
        asked_about |= {found.id: adoptee.serial for found in of_its_row if found.id}
    if not Report(tuple(table.findings)).ok:
        raise InputError(*table.findings)
    if table.unknown:
        headings = [excerpt(heading) for heading in table.unknown][:_MOST_NAMED]
        table.findings.append(finding("adopt.not-read", file=table.name, headings=headings))
    table.findings += _unprotected(adoptees, table.name)
    with station.ledger.write() as tx:
        findings = settled(station, tx, table.findings, accept)
        done = adoption.adopt(tx, adoptees, table.name)
        history.append(tx, _answers(findings, asked_about, set(done.adopted)))
    return done.replace(report=Report((*findings, *done.report)))


def _unprotected(adoptees: Sequence[Adoptee], file: str) -> Iterator[Finding]:
    """Name the rows that say too little of their holders to show a second application for sure."""
    for column in ("familienname", "vorname", "geburtsdatum"):
        field = _COLUMNS[column][0]
        rows = [one.row for one in adoptees if not (one.specimen or getattr(one, field))]
        if rows:
            named = [*rows[:_MOST_NAMED], *["…"] * (len(rows) > _MOST_NAMED)]
            yield finding("adopt.no-person", file=file, field=column, count=len(rows), rows=named)
            # A row without a family name protects nobody, whatever else it lacks.
            adoptees = [one for one in adoptees if one.family_name]


def _answers(
    findings: Iterable[Finding], asked_about: Mapping[str, str], new: Collection[str]
) -> Iterator[history.Line]:
    """Keep each yes with the document of its row, or with all if it is about the whole table."""
    for yes in (found for found in findings if found.id):
        serial = asked_about.get(yes.id or "")
        if serial is None:
            yield from (history.yes_to(serial, of_a_whole_file(yes)) for serial in sorted(new))
        elif serial in new:
            yield history.yes_to(serial, yes)


def _adoptees(station: Workstation, table: Table) -> Iterator[tuple[Adoptee, tuple[Finding, ...]]]:
    """Yield the sound rows with their findings, and add the others' faults to the table's."""
    if missing := [column for column in _REQUIRED if column not in table.columns]:
        lacking = (finding("adopt.column-missing", field=column) for column in missing)
        raise InputError(*(each.at(file=table.name, row=table.heading_row) for each in lacking))
    first_rows: dict[str, int] = {}
    for row in table:
        values, faults = _read(row, station.settings.timezone)
        values.setdefault("branch", station.settings.branch)
        faults += _check(station, values)
        for column in TEXTS.keys() & useless(faults):
            values.pop(TEXTS[column], None)
        if "serial" in values and first_rows.setdefault(values["serial"], row.number) != row.number:
            first = first_rows[values["serial"]]
            faults.append(finding("adopt.twice", field="seriennummer", first=first))
        if len(table.findings) >= _MOST_WARNINGS:  # or a long table would be refused for them
            faults = [fault for fault in faults if fault.severity is not Severity.WARNING]
        collect(table.findings, (fault.at(file=table.name, row=row.number) for fault in faults))
        if Report(tuple(faults)).ok:
            yield Adoptee(row=row.number, **values), (*row.findings, *faults)


def _read(row: Row, zone: tzinfo) -> tuple[dict[str, Any], list[Finding]]:
    values: dict[str, Any] = {}
    cells, complaint = dict(row.cells), "reklamiert" in row.cells
    # In the list of ``status``, this is the reason for a rejection, and ``grund`` stands beside it.
    if reason := cells.pop("reason", None):
        cells.setdefault("grund", reason)
    if "bestelldatum" in cells:
        cells["bestelldatum"] = _day_of_order(cells["bestelldatum"], zone)
    needed = (*_REQUIRED, "bestellnummer", *_OF_A_COMPLAINT) if complaint else _REQUIRED
    faults = [finding("adopt.empty", field=name) for name in needed if name not in cells]
    for column, cell in cells.items():
        if column in _OF_A_COMPLAINT and not complaint:  # It may be the reason for a rejection.
            continue
        if column in TEXTS and _stands_for_nothing(column, cell):
            continue
        name, reader, _ = _COLUMNS[column]
        try:
            values[name] = reader(cell)
        except InputError as error:
            faults += (fault.replace(field=column) for fault in error.report)
    if "given_names" not in values and "," in values.get("family_name", ""):
        family, _, given = values["family_name"].partition(",")
        values |= {"family_name": family.strip(), "given_names": given.strip()}
    return values, faults


def _stands_for_nothing(column: str, cell: object) -> bool:
    """Dashes say that a holder has no given name, which is something to know."""
    try:
        refuse_stand_in(column, cell)
    except InputError:
        return True
    return plain(cell) == "NULL" or (plain(cell) == "---" and column != "vorname")


def _check(station: Workstation, values: dict[str, Any]) -> Iterator[Finding]:
    authority = station.settings.authority
    if "serial" in values:
        ours = None if values.get("state") in FAULTY else authority  # it may have been another's
        yield from check_serial(values["serial"], ours, "seriennummer")
    has_municipality = station.settings.municipality is not None
    yield from check_branch(values["branch"], has_municipality=has_municipality)
    if "replaces" in values:
        yield from check_serial(values["replaces"], None, "reklamiert")
    if "order" in values:
        yield from check_order_number(values["order"], authority)
    today = station.now().date()
    if not _EARLIEST_ORDER <= (day := values.get("ordered_on", today)) <= today:
        yield finding("adopt.date", field="bestelldatum", day=day)
        day = today
    texts = {column: values[name] for column, name in TEXTS.items() if values.get(name)}
    for found in check_holder(texts, values.get("birth_date"), day, today):
        yield concerning(found, values.get("serial"))
