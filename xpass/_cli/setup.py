"""Commands that set an office up and look after it, and that give the template and the schemas."""

import json
import sys
from pathlib import Path

import click

import xpass
from xpass._cli.fleet import for_offices
from xpass._cli.opening import open_office, unlock
from xpass._cli.options import PATH, accept_option, branch_option, command
from xpass._cli.output import answer, say, words
from xpass._cli.questions import asking
from xpass._json.base import Result
from xpass._json.schemas import published_schema, schema_names
from xpass._json.upkeep import (
    AdoptResult,
    FileResult,
    OfficeResult,
    SerialsResult,
)
from xpass._report import InputError, finding, locale_language


@command("help.init", office=False)
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--bkz", required=True, help=words("help.bkz"))
@click.option("--sandbox", is_flag=True, help=words("help.init-sandbox"))
@click.option("--kgs", help=words("help.kgs"))
@click.option("--branch", help=words("help.branch"))
@click.option("--database", metavar="URL", help=words("help.database"))
def init(
    folder: Path, bkz: str, sandbox: bool, kgs: str | None, branch: str | None, database: str | None
) -> None:
    xpass.Office.create(
        folder, bkz, sandbox=sandbox, municipality=kgs, branch=branch, database=database
    ).close()
    office = open_office(folder, flush=False)
    say("cli.made-sandbox" if sandbox else "cli.made", folder=office.folder)
    answer(OfficeResult.build(office=office.folder))


@command("help.doctor")
@click.option("--strict", is_flag=True, help=words("console.help-strict"))
@for_offices
def doctor(strict: bool) -> None:
    from xpass._office.workstation.keys import signs_here

    office = open_office(flush=False)
    signer = None
    findings: list[xpass.Finding] = []
    try:
        if signs_here(office.settings):
            signer = unlock(office) if sys.stdin.isatty() else office.signer()
    except xpass.XPassError as error:
        locked = isinstance(error, xpass.KeyAccessError) and error.needs_secret
        findings += [finding("office.key-not-tried")] if locked else error.report
    findings += (found for found in office.doctor(signer=signer) if found not in findings)
    serious = [found for found in findings if found.severity is not xpass.Severity.NOTE]
    if not serious:
        say("cli.healthy")
    answer(Result.build(findings, ok=not serious if strict else None))


@command("help.serials")
@click.option("--add", nargs=2, metavar="FIRST LAST", help=words("help.serials-add"))
def serials(add: tuple[str, str] | None) -> None:
    office = open_office()
    if add:
        office.add_serials(*add)
    left = office.serials_left()
    say("cli.serials-left", count=left)
    answer(SerialsResult.build(left=left))


@command("help.adopt", clerk=True)
@click.argument("file", type=PATH)
@accept_option
@branch_option
def adopt(file: Path, accept: tuple[str, ...], branch: str | None) -> None:
    office = open_office(branch=branch)
    done = asking(lambda accepted: office.adopt(file, accept=accepted), accept)
    say("adopt.done", count=len(done.adopted), known=len(done.known))
    answer(AdoptResult.of(done))


@command("help.template", office=False)
@click.argument("file", metavar="FILE.xlsx", type=PATH)
def template(file: Path) -> None:
    from xpass._intake.template import write_template

    if file.exists():
        raise InputError(finding("cli.exists", file=str(file)))
    write_template(file, locale_language())
    say("cli.written", file=file)
    answer(FileResult.build(file=file.absolute()))


@command("help.schema", office=False, json=False)
@click.argument("name", metavar="[NAME]", required=False, type=click.Choice(schema_names()))
def schema(name: str | None) -> None:
    shown = published_schema(name) if name else {n: published_schema(n) for n in schema_names()}
    click.echo(json.dumps(shown, indent=2))
