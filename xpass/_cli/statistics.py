"""``xpass statistics``: deliveries to official statistics."""

from collections.abc import Iterator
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
    Code,
    DeliveryCheck,
    Fault,
    Purpose,
    Receipt,
    Settings,
    check_delivery,
    read_receipt,
    read_survey,
    write_from_table,
    write_receipt,
)

if TYPE_CHECKING:
    from xpass import Office

_PATH = click.Path(path_type=Path)
_NO_FIGURES = {"level": 0, "reports": 0, "records": 0, "report_ids": ()}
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
    if table is None and any(flags[name] for name in ("values", "adapters", "decimal_mark")):
        raise click.UsageError(_help("needs-table"))
    add_to_json(file=None, **_NO_FIGURES)
    kind = None if purpose is None else Purpose(purpose)
    if survey is None or table is None:
        office = open_office(folder, flush=False)
        settings = _settings(office, settings_file).override(**flags)
        result = office.export_statistics(
            output, period=period, settings=settings, purpose=kind, refers_to=refers_to
        )
    else:
        result = write_from_table(
            output,
            table,
            survey=survey,
            period=period,
            settings=_settings(_nearby_office(folder), settings_file).override(**flags),
            purpose=kind,
            refers_to=refers_to,
        )
    _show(result.report)
    say("statistics_cli.written", file=output, reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    if result.reports == 1:
        say("statistics_cli.report-id", id=result.report_ids[0])
    else:
        say("statistics_cli.report-ids")
    finish(result.report, shown=True, file=str(output), **_figures(result))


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
    add_to_json(**_NO_FIGURES)
    result = check_delivery(file, read_survey(survey, adapters) if survey else None)
    if receipt_file:
        write_receipt(receipt_file, result.receipt())
    _show(result.report)
    if result.level:
        say("statistics_cli.counted", reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    finish(result.report, shown=True, **_figures(result))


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
    _show(answer.report)
    say(
        "statistics_cli.verdict",
        verdict=Phrase(f"statistics_cli.{_VERDICTS[answer.accepted]}"),
        status=Phrase(f"statistics_cli.{answer.status.name.lower()}"),
        level=level or "-",
    )
    finish(
        answer.report,
        shown=True,
        accepted=answer.accepted,
        status=answer.status.name.lower(),
        level=level,
        reports=reports,
        errors=list(_errors_json(answer)),
    )


def _nearby_office(folder: Path | None) -> "Office | None":
    """Open the office that is named, or that happens to be the current folder."""
    if folder is None and office_folder(None) == Path() and not Path("xpass.toml").exists():
        return None
    return open_office(folder, flush=False)


def _settings(office: "Office | None", file: Path | None) -> Settings:
    given = Settings.read(file) if file else None
    if office is None:
        return given or Settings()
    from xpass._office.statistics_export import delivery_settings

    return delivery_settings(office.settings, given)


def _show(report: Report) -> None:
    if not wants_json():
        show_findings(report)


def _figures(result: DeliveryCheck) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _NO_FIGURES}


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
