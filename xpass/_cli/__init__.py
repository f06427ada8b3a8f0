"""The command line. It has no logic of its own, and loads only the command that is called."""

import atexit
import gc
from importlib import import_module

import click

from xpass._cli import console
from xpass._cli.office_option import clerk_option, not_text, office_option, quiet_option
from xpass._cli.output import finish, show_findings, wants_json, words
from xpass._cli.repeats import refuse_repeats
from xpass._report import XPassError, finding
from xpass._version import VERSION

# Command name to the module that defines it, in the order in which --help lists them.
_COMMANDS = {
    "demo": "demo",
    "init": "setup",
    "template": "checking",
    "check": "checking",
    "order": "ordering",
    "complain": "ordering",
    "tray": "tray",
    "prepare": "ordering",
    "send": "ordering",
    "draft": "ordering",
    "receive": "replies",
    "status": "tracking",
    "attention": "cases",
    "case": "cases",
    "orders": "lists",
    "signing": "lists",
    "events": "lists",
    "report": "lists",
    "goods-in": "counter",
    "hand-over": "counter",
    "cancel": "counter",
    "dismiss": "counter",
    "undo": "counter",
    "resend": "ordering",
    "reply": "replies",
    "inspect": "inspecting",
    "desk": "desk",
    "serve": "serve",
    "api-key": "serve",
    "sandbox": "sandbox",
    "serials": "setup",
    "doctor": "setup",
    "keys": "keys",
    "person": "personal_data",
    "purge": "setup",
    "backup": "setup",
    "restore": "setup",
    "move": "setup",
    "adopt": "setup",
    "audit": "audit",
    "statistics": "statistics",
    "schema": "schema",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"xpass._cli.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        _allow_quiet(command)
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            refuse_repeats(ctx, args)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(words("help.commands")):
            formatter.write_dl([(name, words(f"help.{name}").split("\n")[0]) for name in _COMMANDS])

    def invoke(self, ctx: click.Context) -> object:
        try:
            with console.log_printed():
                return super().invoke(ctx)
        except XPassError as error:
            findings = error.report.findings
        except click.Abort:
            findings = (finding("cli.aborted"),)
        except UnicodeEncodeError as error:
            if error.reason != "surrogates not allowed":
                raise
            findings = (not_text(error.object[max(error.start - 10, 0) : error.end + 10]),)
        except BrokenPipeError:
            raise
        except OSError as error:
            name = None if error.filename is None else str(error.filename)
            findings = (finding("cli.system", file=name, reason=error.strerror or str(error)),)
        if not wants_json():
            show_findings(findings, aside=True)
            ctx.exit(1)
        return finish(findings, ok=False)


def _allow_quiet(command: click.Command) -> None:
    """Let ``--quiet`` stand after a command's name as well as before it."""
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            _allow_quiet(subcommand)
    elif not any(option.name == "quiet" for option in command.params):
        command.params.append(quiet_option())


@click.group(cls=_Commands, params=[quiet_option()], help=words("help.xpass"))
@click.version_option(VERSION, prog_name="xpass", help=words("help.version"))
@office_option
@clerk_option
def cli(folder: object) -> None:
    """Run one command."""


def main() -> None:
    """Start the command line."""
    # Imports and checked rows make a million objects that stay. Searching them for cycles at
    # Python's usual pace, and again as the process ends, would take a tenth of a long order's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    console.prepare_streams()
    with console.failing_output_reported():
        cli(prog_name="xpass")
