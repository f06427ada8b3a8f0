"""Commands for the applications that wait in the tray."""

from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import click

from xpass._cli.checking import applications_argument
from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import (
    answer,
    confirm,
    finish,
    json_option,
    progress,
    say,
    show,
    show_findings,
    show_table,
    wants_json,
    words,
)
from xpass._cli.questions import accept_option
from xpass._intake import Source
from xpass._json.ordering import TrayAdditionResult, TrayResult
from xpass._report import Severity, finding
from xpass.results import Standing, TrayAddition, TrayApplication

_PATH = click.Path(path_type=Path)
_IDS = click.argument("ids", metavar="ID...", nargs=-1, required=True)
_SERIALS = click.argument("serials", metavar="SERIAL...", nargs=-1, required=True)
_FILE = click.option("--file", type=_PATH, help=words("help.tray-file"))


def _as_changes(_: click.Context, __: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter(words("help.tray-set"))
    return dict(pair.split("=", 1) for pair in pairs)


_SET = click.option(
    "--set",
    "changes",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=_as_changes,
    help=words("help.tray-set"),
)


@click.group(help=words("help.tray"))
def tray() -> None:
    """Work with the tray."""


@tray.command(help=words("help.tray-add"))
@applications_argument()
@accept_option
@office_option
@clerk_option
@json_option
def add(file: Source, accept: tuple[str, ...], folder: Path | None) -> None:
    """Keep the applications of a file."""
    with progress("cli.checking") as advance:
        added = open_office(folder).tray.add(file, progress=advance, accept=accept)
    _answer_added(added)


def _answer_added(added: TrayAddition) -> NoReturn:
    _show(added.applications)
    say("tray_cli.added", new=len(added.new), known=len(added.applications) - len(added.new))
    if not wants_json():  # the questions stand with their applications
        show_findings(found for found in added.report if not found.id)
    answer(TrayAdditionResult.of(added), shown=True)


def _show(applications: Sequence[TrayApplication]) -> None:
    if wants_json() or not applications:
        return
    names = ("id", "standing", "serial", "reference", "product", "name", "revision")
    show_table(
        [words(f"tray_cli.{name}") for name in names],
        [
            (
                a.id,
                words(f"tray_cli.{a.standing}"),
                a.serial,
                a.reference,
                a.product,
                a.name,
                a.revision,
            )
            for a in applications
        ],
    )
    for one in applications:
        if findings := [f for f in one.findings if f.id or f.severity is not Severity.NOTE]:
            show(f"\n{one.id}")
            show_findings(findings)


@tray.command("list", help=words("help.tray-list"))
@click.option(
    "--standing",
    "standings",
    multiple=True,
    type=click.Choice([one.value for one in Standing]),
    help=words("help.tray-standing"),
)
@click.option("--offset", type=click.IntRange(0, 2**31), default=0, help=words("help.tray-offset"))
@click.option("--limit", type=click.IntRange(0, 2**31), help=words("help.tray-limit"))
@office_option
@json_option
def list_waiting(
    standings: tuple[str, ...], offset: int, limit: int | None, folder: Path | None
) -> None:
    """List what waits."""
    page = open_office(folder).tray.list(
        standings=map(Standing, standings), offset=offset, limit=limit
    )
    _show(page.applications)
    say("tray_cli.counts", **{standing.value: n for standing, n in page.counts.items()})
    answer(TrayResult.of(page))


@tray.command(help=words("help.tray-edit"))
@click.argument("application", metavar="ID")
@_SET
@click.option("--revision", type=int, required=True, help=words("help.tray-revision"))
@click.option("--vouch", is_flag=True, help=words("help.tray-vouch"))
@accept_option
@office_option
@clerk_option
@json_option
def edit(
    application: str,
    changes: dict[str, str],
    revision: int,
    vouch: bool,
    accept: tuple[str, ...],
    folder: Path | None,
) -> None:
    """Change columns of one application."""
    edited = open_office(folder).tray.edit(
        application, changes, revision=revision, vouch=vouch, accept=accept
    )
    _answer_changed([edited])


def _answer_changed(applications: Sequence[TrayApplication]) -> NoReturn:
    _show(applications)
    answer(TrayResult.build(applications=applications))


@tray.command(help=words("help.tray-hold"))
@_IDS
@office_option
@clerk_option
@json_option
def hold(ids: tuple[str, ...], folder: Path | None) -> None:
    """Keep applications out of drafts."""
    _answer_changed(open_office(folder).tray.hold(*ids))


@tray.command(help=words("help.tray-release"))
@_IDS
@office_option
@clerk_option
@json_option
def release(ids: tuple[str, ...], folder: Path | None) -> None:
    """Let held applications be ordered."""
    _answer_changed(open_office(folder).tray.release(*ids))


@tray.command(help=words("help.tray-remove"))
@_IDS
@office_option
@clerk_option
@json_option
def remove(ids: tuple[str, ...], folder: Path | None) -> None:
    """Delete applications."""
    open_office(folder).tray.remove(*ids)
    say("cli.booked")
    answer(TrayResult.build())


@tray.command(help=words("help.tray-reorder"))
@_SERIALS
@_FILE
@accept_option
@office_option
@clerk_option
@json_option
def reorder(
    serials: tuple[str, ...], file: Path | None, accept: tuple[str, ...], folder: Path | None
) -> None:
    """Put rejected or cancelled documents back."""
    _answer_added(open_office(folder).tray.reorder(*serials, source=file, accept=accept))


@tray.command(help=words("help.tray-complain"))
@_SERIALS
@_SET
@_FILE
@accept_option
@office_option
@clerk_option
@json_option
def complain(
    serials: tuple[str, ...],
    changes: dict[str, str],
    file: Path | None,
    accept: tuple[str, ...],
    folder: Path | None,
) -> None:
    """Put replacements for faulty documents in."""
    _answer_added(
        open_office(folder).tray.complain(*serials, changes=changes, source=file, accept=accept)
    )


@tray.command(help=words("help.tray-reset"))
@click.option("--yes", is_flag=True, help=words("help.yes"))
@office_option
@clerk_option
@json_option
def reset(yes: bool, folder: Path | None) -> None:
    """Start again after the storage key is lost."""
    office = open_office(folder)
    if not (yes or confirm("tray_cli.reset")):
        finish([finding("cli.aborted")])
    lost = office.tray.reset()
    say("cli.booked")
    finish([finding("tray.lost", count=lost)] if lost else [])
