"""Commands that set an office up and look after it."""

import sys
from datetime import timedelta
from pathlib import Path

import click

import xpass
from xpass._cli.office_option import clerk_option, office_folder, office_option, open_office, unlock
from xpass._cli.output import finish, json_option, say, words
from xpass._cli.questions import accept_option, asking
from xpass._report import finding

_PATH = click.Path(path_type=Path)


@click.command(help=words("help.init"))
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option("--bkz", required=True, help=words("help.bkz"))
@click.option("--sandbox", is_flag=True, help=words("help.init-sandbox"))
@click.option("--kgs", help=words("help.kgs"))
@click.option("--branch", help=words("help.branch"))
@click.option("--database", metavar="URL", help=words("help.database"))
@json_option
def init(
    folder: Path, bkz: str, sandbox: bool, kgs: str | None, branch: str | None, database: str | None
) -> None:
    """Make an office."""
    xpass.Office.create(
        folder, bkz, sandbox=sandbox, municipality=kgs, branch=branch, database=database
    ).close()
    office = open_office(folder, flush=False)
    say("cli.made-sandbox" if sandbox else "cli.made", folder=office.folder)
    finish(office=office.folder)


@click.command(help=words("help.doctor"))
@click.option("--strict", is_flag=True, help=words("console.help-strict"))
@office_option
@json_option
def doctor(strict: bool, folder: Path | None) -> None:
    """Check an office."""
    office = open_office(folder, flush=False)
    signer = None
    findings: list[xpass.Finding] = []
    try:
        if not office.settings.receive_only:
            signer = unlock(office) if sys.stdin.isatty() else office.signer()
    except xpass.XPassError as error:
        locked = isinstance(error, xpass.KeyAccessError) and error.needs_secret
        findings += [finding("office.key-not-tried")] if locked else error.report
    findings += (found for found in office.doctor(signer=signer) if found not in findings)
    serious = [found for found in findings if found.severity is not xpass.Severity.NOTE]
    if not serious:
        say("cli.healthy")
    finish(findings, ok=not serious if strict else None)


@click.command(help=words("help.serials"))
@click.option("--add", nargs=2, metavar="FIRST LAST", help=words("help.serials-add"))
@office_option
@json_option
def serials(add: tuple[str, str] | None, folder: Path | None) -> None:
    """Enter a block of serials, or count those left."""
    office = open_office(folder)
    if add:
        office.add_serials(*add)
    left = office.serials_left()
    say("cli.serials-left", count=left)
    finish(left=left)


@click.command(help=words("help.purge"))
@click.option("--days", type=click.IntRange(0, 36_500), help=words("help.purge-days"))
@office_option
@json_option
def purge(days: int | None, folder: Path | None) -> None:
    """Remove the names of finished documents."""
    count = open_office(folder).purge(None if days is None else timedelta(days=days))
    say("cli.purged", count=count)
    finish(purged=count)


@click.command(help=words("help.backup"))
@click.argument("target", metavar="DIR", type=_PATH)
@office_option
@json_option
def backup(target: Path, folder: Path | None) -> None:
    """Copy an office."""
    open_office(folder).backup(target)
    say("cli.backed-up", folder=target)
    finish(backup=target.absolute())


@click.command(help=words("help.restore"))
@click.argument("source", metavar="BACKUP", type=_PATH)
@click.argument("target", metavar="DIR", type=_PATH)
@click.option("--last-order", metavar="NUMBER", help=words("help.last-order"))
@click.option("--last-serial", metavar="SERIAL", help=words("help.last-serial"))
@json_option
def restore(source: Path, target: Path, last_order: str | None, last_serial: str | None) -> None:
    """Make a working office of a backup."""
    report = xpass.Office.restore(source, target, last_order=last_order, last_serial=last_serial)
    finish(report, office=open_office(target, flush=False).folder)


@click.command(help=words("help.move"))
@click.argument("url")
@office_option
@json_option
def move(url: str, folder: Path | None) -> None:
    """Move an office's ledger into PostgreSQL."""
    from xpass._office.upkeep.folder import move as move_ledger

    # The office is opened afterwards. It refuses to open if its settings name the database early.
    done = move_ledger(office_folder(folder).absolute(), url)
    finish([done], office=open_office(folder, flush=False).folder)


@click.command(help=words("help.adopt"))
@click.argument("file", type=_PATH)
@accept_option
@office_option
@clerk_option
@json_option
def adopt(file: Path, accept: tuple[str, ...], folder: Path | None) -> None:
    """Enter documents that another program has ordered."""
    office = open_office(folder)
    done = asking(lambda accepted: office.adopt(file, accept=accepted), accept)
    say("adopt.done", count=len(done.adopted), known=len(done.known))
    finish(done.report, adopted=done.adopted, known=done.known)
