"""``xpass rules`` and ``xpass access-log``."""

from collections.abc import Iterable
from typing import Any

import click

from xpass._cli.list_options import page_options, period_options
from xpass._cli.opening import open_office
from xpass._cli.options import command
from xpass._cli.output import answer, say, show, show_table, wants_json, when, words
from xpass._cli.tracking import show_part
from xpass._json.upkeep import AccessLogResult, RulesResult
from xpass._office.documents.access import USUAL_PAGE
from xpass._results.evidence import Access, FolderRules, Rules


@command("help.rules", clerk=True)
@click.option("--forget", metavar="ID", multiple=True, help=words("rules.help-forget"))
def rules(forget: tuple[str, ...]) -> None:
    office = open_office(flush=False)
    if forget:
        office.forget_folders(*forget)
    found = office.rules()
    _show_rules(found)
    answer(RulesResult.of(found))


def _show_rules(found: Rules) -> None:
    live = [one for one in found.folders if not one.forgotten_at]
    rows: list[tuple[str, list[FolderRules]]] = []
    if found.four_eyes:
        rows.append(("four_eyes", [one for one in live if one.four_eyes]))
    for code in found.refuse:
        rows.append((f"refuse {code}", [one for one in live if code in one.refuse]))
    for signer in found.signers:
        said = words("rules.signer", subject=signer.subject, fingerprint=signer.fingerprint[:16])
        rows.append((said, [one for one in live if signer.fingerprint in one.signers]))
    if rows:
        table = [(rule, " ".join(one.id for one in folders)) for rule, folders in rows]
        show_table(words("rules.headings").split("|"), table)
    else:
        say("rules.none")
    for gone in found.withdrawn:
        named = {"subject": gone.subject, "fingerprint": gone.fingerprint[:16]}
        say("rules.was-withdrawn", id=gone.folder, time=when(gone.at), **named)
    if found.folders:
        show()
        show_table(words("rules.folder-headings").split("|"), map(_folder_row, found.folders))


def _folder_row(one: FolderRules) -> tuple[object, ...]:
    forgotten = one.forgotten_at and f"{when(one.forgotten_at)}, {one.forgotten_by}"
    return one.id, one.host, one.path, f"{when(one.declared_at)}, {one.declared_by}", forgotten


@command("help.access-log")
@click.argument("name", metavar="[SERIAL|ID]", required=False)
@click.option("--by", "clerk", metavar="NAME", help=words("access.help-by"))
@period_options(texts="access.help")
@page_options(USUAL_PAGE)
def access_log(name: str | None, **filters: Any) -> None:
    found = open_office(flush=False).access_log(name, **filters)
    if wants_json():
        answer(AccessLogResult.build(entries=found, total=found.total))
    show_accesses(found)
    show_part(found)


def show_accesses(entries: Iterable[Access]) -> None:
    """Print entries of the access log as a table."""
    if rows := [(when(e.at), e.serial, e.application, e.clerk, e.via) for e in entries]:
        show_table(words("access.headings").split("|"), rows, impersonal=3)
    else:
        say("access.none")
