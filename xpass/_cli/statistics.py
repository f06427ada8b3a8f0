"""``xpass statistics``: deliveries to official statistics."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xpass._cli.office_option import office_folder, office_option, open_office
from xpass._cli.output import (
    add_to_json,
    finish,
    json_option,
    say,
    show_findings,
    show_table,
    wants_json,
    words,
)
from xpass._report import Phrase, Report
from xpass.statistics import (
    CheckResult,
    Code,
    Fault,
    Party,
    Purpose,
    Receipt,
    Settings,
    check_delivery,
    read_receipt,
    read_survey,
    write_receipt,
    write_table,
)
from xpass.statistics._files import require_target

if TYPE_CHECKING:
    from xpass._office.settings import Settings as OfficeSettings

_PATH = click.Path(path_type=Path)
_OFFICE_FILE = "xpass.toml"
_VERDICTS = {True: "accepted", False: "rejected", None: "undecided"}


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in given):
        raise click.BadParameter(words("statistics_cli.pair"))
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in given)}


def _help(name: str) -> str:
    return words(f"statistics_cli.{name}")


_survey_option = click.option("--survey", type=_PATH, help=_help("survey"))
_adapter_option = click.option(
    "--adapter",
    "adapters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_pairs,
    help=_help("adapter"),
)


@click.group(help=words("help.statistics"))
def statistics() -> None:
    """Group the three commands."""


@statistics.command(help=_help("write"))
@_survey_option
@click.option("--table", type=_PATH, help=_help("table"))
@click.option("--period", required=True, help=_help("period"))
@click.option("-o", "--output", required=True, type=_PATH, help=_help("output"))
@office_option
@click.option("--settings", "settings_file", type=_PATH, help=_help("settings"))
@click.option("--sender", metavar="ID", help=_help("sender"))
@click.option("--recipient", metavar="ID", help=_help("recipient"))
@click.option(
    "--set", "values", multiple=True, metavar="NAME=VALUE", callback=_pairs, help=_help("set")
)
@_adapter_option
@click.option("--decimal-mark", type=click.Choice([",", "."]), help=_help("decimal-mark"))
@click.option(
    "--purpose", type=click.Choice([p.value for p in Purpose], False), help=_help("purpose")
)
@click.option("--refers-to", metavar="ID", help=_help("refers-to"))
@click.option("--test", is_flag=True, help=_help("test"))
@json_option
def write(
    survey: Path | None,
    table: Path | None,
    period: str,
    output: Path,
    folder: Path | None,
    settings_file: Path | None,
    purpose: str | None,
    refers_to: str | None,
    **flags: Any,
) -> None:
    """Write a table, or the ledger's counts."""
    if (survey is None) != (table is None):
        raise click.UsageError(_help("both-or-neither"))
    add_to_json(file=None, level=0, reports=0, records=0, report_ids=[])
    require_target(output, survey, settings_file)
    kind = None if purpose is None else Purpose(purpose)
    if survey and table:
        settings, notes = _settings(_nearby_office(folder), folder, settings_file, flags)
        definition = read_survey(survey, settings.adapters)
        notes = Report((*notes, *definition.report))
        result = write_table(
            output,
            table,
            survey=definition,
            period=period,
            settings=settings,
            purpose=kind,
            refers_to=refers_to,
        )
    else:
        from xpass._office.statistics_export import write_counts

        office = open_office(folder, flush=False)
        settings, notes = _settings(office.settings, folder, settings_file, flags)
        ledger = office._site.ledger
        result = write_counts(ledger, office.settings, settings, output, period, kind, refers_to)
    report = _shown(notes, result.report)
    say("statistics_cli.written", file=output, reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    if result.reports == 1:
        say("statistics_cli.report-id", id=result.report_ids[0])
    finish(report, shown=True, file=str(output), **_figures(result))


@statistics.command(help=_help("check"))
@click.argument("file", type=_PATH)
@_survey_option
@_adapter_option
@click.option("--receipt", "receipt_file", type=_PATH, help=_help("write-receipt"))
@json_option
def check(
    file: Path, survey: Path | None, adapters: dict[str, str], receipt_file: Path | None
) -> None:
    """Check any delivery."""
    if adapters and survey is None:
        raise click.UsageError(_help("needs-survey"))
    add_to_json(level=0, reports=0, records=0, report_ids=[])
    if receipt_file:
        require_target(receipt_file, file, survey)
    definition = read_survey(survey, adapters) if survey else None
    result = check_delivery(file, definition)
    if receipt_file:
        write_receipt(receipt_file, result.receipt())
    report = _shown(definition.report if definition else Report(), result.report)
    if result.level:
        say("statistics_cli.counted", reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    finish(report, shown=True, **_figures(result))


@statistics.command(help=_help("receipt"))
@click.argument("file", type=_PATH)
@click.option("--delivery", type=_PATH, help=_help("delivery"))
@json_option
def receipt(file: Path, delivery: Path | None) -> None:
    """Explain a receipt."""
    add_to_json(accepted=None, status=None, level=None, reports=[], errors=[])
    answer = read_receipt(file, delivery)
    level = answer.checks.level.value.strip() if answer.checks.level else None
    reports = [_report_json(m, entry) for m in answer.messages for entry in m.reports]
    if reports:
        columns = ("report", "survey", "period")
        show_table(
            [_help(f"heading-{name}") for name in (*columns, "status")],
            [[*(row[name] for name in columns), _help(str(row["status"]))] for row in reports],
        )
    report = _shown(answer.report)
    say(
        "statistics_cli.verdict",
        verdict=Phrase(f"statistics_cli.{_VERDICTS[answer.accepted]}"),
        status=Phrase(f"statistics_cli.{answer.status.name.lower()}"),
        level=level or "-",
    )
    finish(
        report,
        shown=True,
        accepted=answer.accepted,
        status=answer.status.name.lower(),
        level=level,
        reports=reports,
        errors=list(_errors_json(answer)),
    )


def _nearby_office(folder: Path | None) -> "OfficeSettings | None":
    """Return the settings of the office that is named, or that happens to be the current folder."""
    place = office_folder(folder)
    if folder is None and place == Path() and not Path(_OFFICE_FILE).exists():
        return None
    from xpass._office import settings

    return settings.read(place, {})


def _settings(
    office: "OfficeSettings | None", folder: Path | None, file: Path | None, flags: dict[str, Any]
) -> tuple[Settings, Report]:
    """Flags override the file, which stands in for the office's own table."""
    if file is not None:
        base = Settings.read(file)
    else:
        source = str(office_folder(folder) / _OFFICE_FILE)
        base = Settings.of(office.statistics if office else {}, file=source)
    settings = replace(
        base,
        sender=_party(flags["sender"], "MELDID", base.sender),
        recipient=_party(flags["recipient"], "STAID", base.recipient),
        test=base.test or flags["test"],
        decimal_mark=flags["decimal_mark"] or base.decimal_mark,
        values={**base.values, **flags["values"]},
        adapters={**base.adapters, **flags["adapters"]},
    )
    if office is None:
        return settings, Report()
    from xpass._office.statistics_export import for_office

    return for_office(settings, office)


def _party(flag: str | None, scheme: str, usual: Party | None) -> Party | None:
    """Another id is another party, to which the usual address and key do not belong."""
    if not flag or (usual and usual.id and usual.id.value == flag):
        return usual
    return Party(Code(flag, scheme))


def _shown(*reports: Report) -> Report:
    joined = Report(tuple(found for report in reports for found in report))
    if not wants_json():
        show_findings(joined)
    return joined


def _figures(result: CheckResult) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("level", "reports", "records", "report_ids")}


def _report_json(message: Receipt.Message, entry: Receipt.Entry) -> dict[str, str | None]:
    survey, period = entry.context.survey, entry.context.period
    return {
        "message": _value(message.id),
        "report": _value(entry.data.id),
        "survey": _value(survey.id) if survey else None,
        "period": period.text if period else None,
        "status": entry.status.name.lower(),
    }


def _errors_json(answer: Receipt) -> Iterator[dict[str, object]]:
    yield from (_error_json(fault, None, None) for fault in answer.faults)
    for message in answer.messages:
        yield from (_error_json(fault, message.id, None) for fault in message.faults)
        for entry in message.reports:
            yield from (_error_json(fault, message.id, entry.data.id) for fault in entry.faults)


def _error_json(fault: Fault, message: Code | None, report: Code | None) -> dict[str, object]:
    return {
        "message": _value(message),
        "report": _value(report) or fault.report,
        "record": fault.record,
        "line": fault.line,
        "variable": fault.variable,
        "key": _value(fault.key),
        "weight": _value(fault.weight),
        "text": _value(fault.text),
        "position": fault.position,
    }


def _value(code: Code | None) -> str | None:
    return code.value.strip() if code else None
