"""Commands for the applications that wait in the tray."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import click

from xpass._cli.checking import applications_argument
from xpass._cli.list_options import branch_filter
from xpass._cli.opening import open_office
from xpass._cli.options import (
    PATH,
    accept_option,
    branch_option,
    command,
    pairs,
    serials_argument,
    yes_option,
)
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
from xpass._cli.questions import asking, confirm
from xpass._cli.tracking import show_columns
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
@branch_option
def add(file: Source, accept: tuple[str, ...], branch: str | None) -> None:
    with progress("cli.checking") as advance:
        added = open_office(branch=branch).tray.add(file, progress=advance, accept=accept)
    _answer_added(added)


@command("help.tray-put", tray, clerk=True)
@click.argument("reference")
@applications_argument()
@click.option("--revision", type=int, help=words("help.tray-put-revision"))
@accept_option
@branch_option
def put(
    reference: str, file: Source, revision: int | None, accept: tuple[str, ...], branch: str | None
) -> None:
    write = partial(open_office(branch=branch).tray.put, reference, file, revision=revision)
    # Standard input cannot be read a second time, so nobody is asked about what it held.
    _answer_added(asking(lambda yes: write(accept=yes), accept, prompt=isinstance(file, Path)))


@command("help.tray-get", tray, clerk=True)
@click.argument("reference")
def get(reference: str) -> None:
    waiting = open_office().tray.by_reference(reference)
    _show([waiting])
    show_columns(words("personal.waiting", id=waiting.id), waiting.cells)
    answer(TrayResult.build(applications=[waiting]))


def _answer_added(added: TrayAddition) -> NoReturn:
    _show(added.applications)
    say("tray_cli.added", new=len(added.new), known=len(added.applications) - len(added.new))
    # The questions stand with their applications.
    show_findings(found for found in added.report if not found.id)
    answer(TrayAdditionResult.of(added), shown=True)


def _word(name: str) -> str:
    return words(f"tray_cli.{name}")


def show_with_branches(
    names: Sequence[str], rows: Iterable[Sequence[object]], branches: Sequence[str | None]
) -> None:
    """Print applications or drafts as a table, with their branches if any has one."""
    if any(branches):
        names = [*names, "branch"]
        rows = ([*row, branch] for row, branch in zip(rows, branches, strict=True))
    show_table([*map(_word, names)], rows)


def _show(applications: Sequence[TrayApplication]) -> None:
    if wants_json() or not applications:
        return
    names = ("id", "standing", "serial", "reference", "product", "name", "revision")
    rows = (
        (a.id, _word(a.standing), a.serial, a.reference, a.product, a.name, a.revision)
        for a in applications
    )
    show_with_branches(names, rows, [one.branch for one in applications])
    for one in applications:
        if findings := [f for f in one.findings if f.id or f.severity is not Severity.NOTE]:
            show(f"\n{one.id}")
            show_findings(findings)


@command("help.tray-list", tray, "list", clerk=True)
@click.option(
    "--standing",
    "standings",
    multiple=True,
    type=click.Choice([one.value for one in Standing]),
    help=words("help.tray-standing"),
)
@click.option("--offset", type=click.IntRange(0, 2**31), default=0, help=words("help.tray-offset"))
@click.option("--limit", type=click.IntRange(0, 2**31), help=words("help.tray-limit"))
@branch_filter
def list_waiting(standings: tuple[str, ...], **filters: Any) -> None:
    page = open_office().tray.list(standings=map(Standing, standings), **filters)
    _show(page.applications)
    say("tray_cli.counts", **{standing.value: n for standing, n in page.counts.items()})
    answer(TrayResult.of(page))


@command("help.tray-edit", tray, clerk=True)
@click.argument("application", metavar="ID")
@_SET
@click.option("--revision", type=int, required=True, help=words("help.tray-revision"))
@click.option("--vouch", is_flag=True, help=words("help.tray-vouch"))
@click.option("--branch", help=words("help.tray-branch"))
@accept_option
def edit(application: str, changes: dict[str, str], branch: str | None, **how: Any) -> None:
    if branch is not None and changes.setdefault("aussenstelle", branch) != branch:
        raise click.UsageError(words("console.given-twice", name="aussenstelle"))
    _answer_changed([open_office().tray.edit(application, changes, **how)])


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
