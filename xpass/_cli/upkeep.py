"""Commands that keep an office's data safe: backups, the storage key, moves and the purge."""

from datetime import timedelta
from functools import partial
from pathlib import Path

import click

import xpass
from xpass._cli.fleet import for_offices, is_one_of_many
from xpass._cli.opening import office_folder, open_office
from xpass._cli.options import PATH, accept_option, command
from xpass._cli.output import answer, finding_line, say, show, words
from xpass._cli.questions import asking
from xpass._json.base import Result
from xpass._json.upkeep import BackupResult, FileResult, OfficeResult, PurgeResult
from xpass._office.upkeep import each_office

storage_key = click.Group("storage-key", help=words("help.storage-key"))


@command("help.storage-key-export", storage_key)
@click.argument("file", type=PATH)
def export(file: Path) -> None:
    answer(FileResult.build(open_office().export_storage_key(file), file=file.absolute()))


@command("help.storage-key-rotate", storage_key)
def rotate() -> None:
    answer(Result.build(open_office().rotate_storage_key()))


@command("help.purge")
@click.option("--days", type=click.IntRange(0, 36_500), help=words("help.purge-days"))
@for_offices
def purge(days: int | None) -> None:
    count = open_office().purge(None if days is None else timedelta(days=days))
    say("cli.purged", count=count)
    answer(PurgeResult.build(purged=count))


@command("help.backup")
@click.argument("target", metavar="DIR", type=PATH)
@for_offices
def backup(target: Path) -> None:
    office = open_office()
    if is_one_of_many():
        target = each_office.back_up_beside_others(office.folder, target, office.backup)
    else:
        office.backup(target)
    say("cli.backed-up", folder=target)
    answer(BackupResult.build(backup=target.absolute()))


@command("help.restore", office=False)
@click.argument("source", metavar="BACKUP", type=PATH)
@click.argument("target", metavar="DIR", type=PATH)
@click.option("--storage-key", "key", metavar="FILE", type=PATH, help=words("help.restore-key"))
@click.option("--last-order", metavar="NUMBER", help=words("help.last-order"))
@click.option("--last-serial", metavar="SERIAL", help=words("help.last-serial"))
@click.option("--trial", is_flag=True, help=words("help.restore-trial"))
def restore(source: Path, target: Path, key: Path | None, trial: bool, **last: str | None) -> None:
    steps = xpass.Office.restore(source, target, storage_key=key, trial=trial, **last)
    result = OfficeResult.build(steps, office=open_office(target, flush=False).folder)
    for number, step in enumerate(steps, 1):
        show(f"{number}. {finding_line(step)}", impersonal=True)
    answer(result, shown=True)


@command("help.resume", clerk=True)
@accept_option
def resume(accept: tuple[str, ...]) -> None:
    office = open_office(flush=False)
    answer(Result.build(asking(lambda accepted: office.resume(accept=accepted), accept)))


@command("help.migrate")
@for_offices
def migrate() -> None:
    job = partial(xpass.Office.migrate, office_folder())
    done = each_office.when_free(job) if is_one_of_many() else job()
    answer(OfficeResult.build(done, office=open_office(flush=False).folder))


@command("help.move")
@click.argument("url")
def move(url: str) -> None:
    from xpass._office.upkeep.folder import move as move_ledger

    # The office is opened afterwards. It refuses to open if its settings name the database early.
    done = move_ledger(office_folder().absolute(), url)
    answer(OfficeResult.build([done], office=open_office(flush=False).folder))
