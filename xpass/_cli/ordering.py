"""Commands that send: order, complain and resend."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xpass import Finding, Office, XPassError
from xpass._cli.office_option import clerk_option, office_option, open_office, unlock
from xpass._cli.output import (
    answer,
    confirm,
    finish,
    json_option,
    progress,
    say,
    show,
    show_findings,
    wants_json,
    words,
)
from xpass._json.ordering import OrderJson
from xpass._report import Report, finding, locale_language
from xpass.records import Packaging
from xpass.results import Plan, SentMessage

_PATH = click.Path(path_type=Path)
_OPTIONS = (
    click.argument("file", type=_PATH),
    click.option("--yes", is_flag=True, help=words("help.yes")),
    click.option("--skip-faulty", is_flag=True, help=words("help.skip-faulty")),
    click.option("--reorder", is_flag=True, help=words("help.reorder")),
    click.option("--plain-xml", metavar="DIR", type=_PATH, help=words("help.plain-xml")),
    click.option("--branch", help=words("help.branch")),
    click.option(
        "--packaging", type=click.Choice([p.value for p in Packaging]), help=words("help.packaging")
    ),
    office_option,
    clerk_option,
    json_option,
)


def _with_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command(help=words("help.order"))
@_with_options
def order(**options: Any) -> None:
    """Order the applications in a file."""
    _run(complaint=False, **options)


@click.command(help=words("help.complain"))
@_with_options
def complain(**options: Any) -> None:
    """Order replacements, and complain."""
    _run(complaint=True, **options)


def _run(
    *,
    complaint: bool,
    file: Path,
    yes: bool,
    skip_faulty: bool,
    reorder: bool,
    plain_xml: Path | None,
    branch: str | None,
    packaging: str | None,
    folder: Path | None,
) -> None:
    sent: dict[str, list[SentMessage]] = {"orders": [], "complaints": []}
    office = open_office(
        folder, branch=branch, packaging=Packaging(packaging) if packaging else None
    )
    with progress("cli.checking") as advance:
        plan = office.prepare(
            file,
            complaint=complaint,
            skip_faulty=skip_faulty,
            reorder=reorder,
            language=locale_language(),
            progress=advance,
        )
    findings = list(plan.report)
    if not plan.drafts:
        finish([*findings, *office.flush(), finding("order.nothing-left", file=str(file))])
    if plain_xml:
        findings.append(finding("order.plain-xml", file=str(plain_xml)))
    if not (yes and wants_json()):
        for draft in plan.drafts:
            show(draft.slip)
        show_findings(findings)
    count = sum(len(draft.serials) for draft in plan.drafts)
    if yes or confirm("cli.sign", orders=len(plan.drafts), documents=count):
        trouble = _send(office, plan, plain_xml, sent)
    else:
        trouble = [finding("order.declined")]
    if not wants_json():
        show_findings(trouble)
    result = OrderJson.of(
        sent["orders"],
        sent["complaints"],
        [*findings, *trouble],
        locale_language(),
        ok=Report(tuple(trouble)).ok,
    )
    answer(result, shown=True)


def _send(
    office: Office, plan: Plan, plain_xml: Path | None, sent: dict[str, list[SentMessage]]
) -> list[Finding]:
    """Send draft after draft, listing each in ``sent``, and return what went wrong."""
    trouble: list[Finding] = []
    try:
        signer = unlock(office)
        for draft in plan.drafts:
            dispatch = office.send(draft, signer=signer, plain_xml=plain_xml)
            sent["orders"] += [_announce("cli.ordered", m) for m in dispatch.orders]
            sent["complaints"] += [_announce("cli.complained", m) for m in dispatch.complaints]
            trouble += dispatch.report
    except XPassError as error:
        trouble += error.report
        if sent["orders"]:
            trouble.append(finding("order.stopped", done=len(sent["orders"]), of=len(plan.drafts)))
    return trouble


def _announce(key: str, message: SentMessage) -> SentMessage:
    count = len(message.serials)
    place = words("state.queued") if message.queued else message.file
    say(key, number=message.number, count=count, product=message.product, place=place)
    return message


@click.command(help=words("help.resend"))
@click.argument("number", metavar="ORDER")
@click.option("--yes", is_flag=True, help=words("help.yes"))
@office_option
@clerk_option
@json_option
def resend(number: str, yes: bool, folder: Path | None) -> None:
    """Send an unanswered order again."""
    office = open_office(folder, flush=False)
    if not (yes or confirm("cli.resend", order=number)):
        finish([finding("order.declined")])
    report = office.resend(number)
    if report.ok:
        say("cli.resent", order=number)
    finish(report)
