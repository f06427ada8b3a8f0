"""``xpass statistics``: deliveries to official statistics."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xpass import _days
from xpass._cli.opening import named_folder, office_folder, open_office
from xpass._cli.options import PATH, accept_option, command, pairs
from xpass._cli.output import answer, office_zone, say, show_findings, show_table, words
from xpass._cli.questions import asking
from xpass._json.exports import (
    StatisticsCheckResult,
    StatisticsReceiptResult,
    StatisticsWriteResult,
)
from xpass._report import Phrase
from xpass.statistics import (
    Purpose,
    Settings,
    check_delivery,
    read_receipt,
    read_survey,
    write_from_table,
    write_receipt,
)

if TYPE_CHECKING:
    from xpass import Office

_VERDICTS = {True: "accepted", False: "rejected", None: "undecided"}


def _help(name: str) -> str:
    return words(f"statistics_cli.{name}")


_survey_option = click.option("--survey", type=PATH, help=_help("survey"))
_adapter_option = click.option(
    "--adapter",
    "adapters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=pairs,
    help=_help("adapter"),
)


statistics = click.Group("statistics", help=words("help.statistics"))


@command("statistics_cli.write", statistics)
@_survey_option
@click.option("--table", type=PATH, help=_help("table"))
@click.option("--period", required=True, help=_help("period"))
@click.option("-o", "--output", required=True, type=PATH, help=_help("output"))
@click.option("--settings", "settings_file", type=PATH, help=_help("settings"))
@click.option("--sender", metavar="ID", help=_help("sender"))
@click.option("--recipient", metavar="ID", help=_help("recipient"))
@click.option(
    "--set", "values", multiple=True, metavar="NAME=VALUE", callback=pairs, help=_help("set")
)
@_adapter_option
@click.option("--decimal-mark", type=click.Choice([",", "."]), help=_help("decimal-mark"))
@click.option(
    "--purpose", type=click.Choice([p.value for p in Purpose], False), help=_help("purpose")
)
@click.option("--refers-to", metavar="ID", help=_help("refers-to"))
@click.option("--test", is_flag=True, help=_help("test"))
@accept_option
def write(
    survey: Path | None,
    table: Path | None,
    period: str,
    output: Path,
    settings_file: Path | None,
    purpose: str | None,
    refers_to: str | None,
    accept: tuple[str, ...],
    **flags: Any,
) -> None:
    """Write a table, or the ledger's counts."""
    if (survey is None) != (table is None):
        raise click.UsageError(_help("both-or-neither"))
    if table is None and any(flags[name] for name in ("values", "adapters", "decimal_mark")):
        raise click.UsageError(_help("needs-table"))
    kind = None if purpose is None else Purpose(purpose)
    if survey is None or table is None:
        office = open_office(flush=False)
        settings = _settings(office, settings_file).override(**flags)
        result = office.export_statistics(
            output, period=period, settings=settings, purpose=kind, refers_to=refers_to
        )
    else:
        settings = _settings(_nearby_office(), settings_file).override(**flags)
        write_table = partial(
            write_from_table,
            output,
            table,
            survey=survey,
            period=period,
            settings=settings,
            purpose=kind,
            refers_to=refers_to,
            now=_days.now(office_zone()),
        )
        result = asking(lambda yes: write_table(accept=yes), accept)
    show_findings(result.report)
    say("statistics_cli.written", file=output, reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    if result.reports == 1:
        say("statistics_cli.report-id", id=result.report_ids[0])
    else:
        say("statistics_cli.report-ids")
    answer(StatisticsWriteResult.of(result, file=str(output)), shown=True)


@command("statistics_cli.check", statistics, office=False)
@click.argument("file", type=PATH)
@_survey_option
@_adapter_option
@click.option("--receipt", "receipt_file", type=PATH, help=_help("write-receipt"))
def check(
    file: Path, survey: Path | None, adapters: dict[str, str], receipt_file: Path | None
) -> None:
    """Check any delivery."""
    if adapters and survey is None:
        raise click.UsageError(_help("needs-survey"))
    result = check_delivery(file, read_survey(survey, adapters) if survey else None)
    if receipt_file:
        write_receipt(receipt_file, result.receipt())
    show_findings(result.report)
    if result.level:
        say("statistics_cli.counted", reports=result.reports, records=result.records)
    say(f"statistics_cli.level-{result.level}")
    answer(StatisticsCheckResult.of(result), shown=True)


@command("statistics_cli.receipt", statistics, office=False)
@click.argument("file", type=PATH)
@click.option("--delivery", type=PATH, help=_help("delivery"))
def receipt(file: Path, delivery: Path | None) -> None:
    """Explain a receipt."""
    verdict = read_receipt(file, delivery)
    result = StatisticsReceiptResult.of_receipt(verdict)
    if result.reports:
        show_table(
            [_help(f"heading-{name}") for name in ("report", "survey", "period", "status")],
            [(row.report, row.survey, row.period, _help(row.status)) for row in result.reports],
        )
    show_findings(verdict.report)
    say(
        "statistics_cli.verdict",
        verdict=Phrase(f"statistics_cli.{_VERDICTS[result.accepted]}"),
        status=Phrase(f"statistics_cli.{result.status}"),
        level=result.level or "-",
    )
    answer(result, shown=True)


def _nearby_office() -> "Office | None":
    """Open the office that is named, or that happens to be the current folder."""
    if named_folder() is None and office_folder() == Path() and not Path("xpass.toml").exists():
        return None
    return open_office(flush=False)


def _settings(office: "Office | None", file: Path | None) -> Settings:
    given = Settings.read(file) if file else None
    if office is None:
        return given or Settings()
    from xpass._office.reports.statistics_export import delivery_settings

    return delivery_settings(office.settings, given)
