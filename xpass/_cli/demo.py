"""The stand-in producer, and the demo: one office's story, played through the real commands."""

from itertools import count
from pathlib import Path
from typing import Any

import click

from xpass._cli.opening import open_office
from xpass._cli.options import PATH, command, office_option
from xpass._cli.output import answer, say, show, words
from xpass._json.upkeep import SandboxReply, SandboxResult
from xpass._report import OfficeError, finding
from xpass.records import Product, Reason, Whereabouts
from xpass.sandbox import Behaviour, invent, write_applications

_PRODUCTS = (Product.PASSPORT, Product.PASSPORT, Product.PASSPORT_EXPRESS, Product.REFUGEE_DOCUMENT)


@command("help.demo", office=False, json=False)
@click.argument("folder", metavar="[DIR]", required=False, type=PATH)
def demo(folder: Path | None) -> None:
    office = folder or _unused_folder()
    if office.exists() and any(office.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(office)))
    root = click.get_current_context().find_root().command

    def run(*arguments: object) -> None:
        typed = [str(argument) for argument in arguments]
        show(f"\n$ xpass {' '.join(typed)}", colour="cyan")
        if code := root.main(["--office", str(office), *typed], "xpass", standalone_mode=False):
            click.get_current_context().exit(code)

    def chapter(name: str) -> None:
        show(f"\n== {words(f'demo.{name}')}", colour="green")

    people = list(invent(len(_PRODUCTS), products=_PRODUCTS))
    faulty, rejected, *others = (str(person.serial) for person in people)
    complaint = {
        "serial": None,
        "reference": "demo-replacement",
        "replaces": faulty,
        "reason": Reason.CHIP,
        "whereabouts": Whereabouts.SENT_BACK,
        "contact": "Passstelle, Zimmer 12",
    }

    chapter("office")
    run("init", office, "--bkz", "0729", "--sandbox")
    run("serials", "--add", "00100", "00999")
    files = office / "applications"
    files.mkdir()
    applications = write_applications(files / "today.csv", people)
    complaints = write_applications(files / "faulty.csv", [people[0].model_copy(update=complaint)])

    chapter("order")
    run("check", applications)
    run("order", applications, "--yes")

    chapter("rejection")
    run("sandbox", "--reject", rejected)
    run("receive")
    run("order", applications, "--reorder", "--yes")

    chapter("delivery")
    run("sandbox", "--deliver")
    run("receive")
    run("goods-in", faulty, *others)
    run("hand-over", *others)

    chapter("complaint")
    run("complain", complaints, "--yes")
    run("sandbox")
    run("receive")

    chapter("end")
    run("status")
    show()
    say("demo.next", folder=office)
    say("service.after-demo", folder=office)


def _unused_folder() -> Path:
    names = (Path("xpass-demo" if number == 1 else f"xpass-demo-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


@command("help.sandbox", office=False)
@office_option
@click.option("--reject", multiple=True, metavar="SERIAL", help=words("sandbox.help-reject"))
@click.option("--by-number", is_flag=True, help=words("sandbox.help-by-number"))
@click.option("--fail", is_flag=True, help=words("sandbox.help-fail"))
@click.option("--deliver", is_flag=True, help=words("sandbox.help-deliver"))
@click.option("--defer", multiple=True, metavar="SERIAL", help=words("sandbox.help-defer"))
@click.option(
    "--parts", type=click.IntRange(min=1), default=1, metavar="N", help=words("sandbox.help-parts")
)
@click.option("--refuse", multiple=True, metavar="SERIAL", help=words("sandbox.help-refuse"))
@click.option("--silent", is_flag=True, help=words("sandbox.help-silent"))
@click.option(
    "--contradict", multiple=True, metavar="SERIAL", help=words("sandbox.help-contradict")
)
def sandbox(**plan: Any) -> None:
    done = open_office().play_producer(Behaviour(**plan))
    replies = [SandboxReply.of(path, reply) for path, reply in done.replies.items()]
    for reply in replies:
        say(f"sandbox.wrote-{reply.kind}", **reply.model_dump())
    say("sandbox.done", taken=len(done.taken), replies=len(replies))
    if replies:
        say("sandbox.next")
    taken = [str(path) for path in done.taken]
    answer(SandboxResult.build(done.report, taken=taken, replies=replies))
