"""Commands for the applications that wait in the tray."""

from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import click

from xpass._cli.checking import applications_argument
from xpass._cli.opening import open_office
from xpass._cli.options import PATH, accept_option, command, pairs, serials_argument, yes_option
from xpass._cli.output import (
    answer,
    booked,
    progress,
    refuse,
    say,
    show,
    show_findings,
    show_table,
    wants_json,
    words,
)
from xpass._cli.questions import confirm
from xpass._intake import Source
from xpass._json.ordering import TrayAdditionResult, TrayResult
from xpass._report import Severity, finding
from xpass.results import Standing, TrayAddition, TrayApplication

_IDS = click.argument("ids", metavar="ID...", nargs=-1, required=True)
_FILE = click.option("--file", type=PATH, help=words("help.tray-file"))


_SET = click.option(
    "--set",
    "changes",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=pairs,
    help=words("help.tray-set"),
)


tray = click.Group("tray", help=words("help.tray"))


@command("help.tray-add", tray, clerk=True)
@applications_argument()
@accept_option
def add(file: Source, accept: tuple[str, ...]) -> None:
    with progress("cli.checking") as advance:
        added = open_office().tray.add(file, progress=advance, accept=accept)
    _answer_added(added)


def _answer_added(added: TrayAddition) -> NoReturn:
    _show(added.applications)
    say("tray_cli.added", new=len(added.new), known=len(added.applications) - len(added.new))
    # The questions stand with their applications.
    show_findings(found for found in added.report if not found.id)
    answer(TrayAdditionResult.of(added), shown=True)


def _word(name: str) -> str:
    return words(f"tray_cli.{name}")


def _show(applications: Sequence[TrayApplication]) -> None:
    if wants_json() or not applications:
        return
    names = ("id", "standing", "serial", "reference", "product", "name", "revision")
    rows = (
        (a.id, _word(a.standing), a.serial, a.reference, a.product, a.name, a.revision)
        for a in applications
    )
    show_table([*map(_word, names)], rows)
    for one in applications:
        if findings := [f for f in one.findings if f.id or f.severity is not Severity.NOTE]:
            show(f"\n{one.id}")
            show_findings(findings)


@command("help.tray-list", tray, "list")
@click.option(
    "--standing",
    "standings",
    multiple=True,
    type=click.Choice([one.value for one in Standing]),
    help=words("help.tray-standing"),
)
@click.option("--offset", type=click.IntRange(0, 2**31), default=0, help=words("help.tray-offset"))
@click.option("--limit", type=click.IntRange(0, 2**31), help=words("help.tray-limit"))
def list_waiting(standings: tuple[str, ...], offset: int, limit: int | None) -> None:
    page = open_office().tray.list(standings=map(Standing, standings), offset=offset, limit=limit)
    _show(page.applications)
    say("tray_cli.counts", **{standing.value: n for standing, n in page.counts.items()})
    answer(TrayResult.of(page))


@command("help.tray-edit", tray, clerk=True)
@click.argument("application", metavar="ID")
@_SET
@click.option("--revision", type=int, required=True, help=words("help.tray-revision"))
@click.option("--vouch", is_flag=True, help=words("help.tray-vouch"))
@accept_option
def edit(
    application: str, changes: dict[str, str], revision: int, vouch: bool, accept: tuple[str, ...]
) -> None:
    edited = open_office().tray.edit(
        application, changes, revision=revision, vouch=vouch, accept=accept
    )
    _answer_changed([edited])


def _answer_changed(applications: Sequence[TrayApplication]) -> NoReturn:
    _show(applications)
    answer(TrayResult.build(applications=applications))


@command("help.tray-hold", tray, clerk=True)
@_IDS
def hold(ids: tuple[str, ...]) -> None:
    _answer_changed(open_office().tray.hold(*ids))


@command("help.tray-release", tray, clerk=True)
@_IDS
def release(ids: tuple[str, ...]) -> None:
    _answer_changed(open_office().tray.release(*ids))


@command("help.tray-remove", tray, clerk=True)
@_IDS
def remove(ids: tuple[str, ...]) -> None:
    open_office().tray.remove(*ids)
    say("cli.booked")
    answer(TrayResult.build())


@command("help.tray-reorder", tray, clerk=True)
@serials_argument
@_FILE
@accept_option
def reorder(serials: tuple[str, ...], file: Path | None, accept: tuple[str, ...]) -> None:
    _answer_added(open_office().tray.reorder(*serials, source=file, accept=accept))


@command("help.tray-complain", tray, clerk=True)
@serials_argument
@_SET
@_FILE
@accept_option
def complain(
    serials: tuple[str, ...], changes: dict[str, str], file: Path | None, accept: tuple[str, ...]
) -> None:
    _answer_added(
        open_office().tray.complain(*serials, changes=changes, source=file, accept=accept)
    )


@command("help.tray-reset", tray, clerk=True)
@yes_option
def reset(yes: bool) -> None:
    office = open_office()
    if not (yes or confirm("tray_cli.reset")):
        refuse(finding("cli.aborted"))
    lost = office.tray.reset()
    booked([finding("tray.lost", count=lost)] if lost else [])
