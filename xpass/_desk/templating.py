"""The names that every template can use."""

from dataclasses import replace
from datetime import datetime

from anyascii import anyascii
from flask import Flask, request
from jinja2 import StrictUndefined

from xpass._desk import fields
from xpass._desk.archives import too_large
from xpass._desk.batch import NEEDS_NEW_SERIAL, Reviewed
from xpass._desk.edits import words_of
from xpass._desk.guard import Guard
from xpass._desk.pages import desk, language, words
from xpass._desk.preview import preview
from xpass._desk.state import Desk
from xpass._report import Finding, Phrase, entries
from xpass._rules import LA8PASSPORT
from xpass._rules.text.charset import name_sign
from xpass.records._columns import COLUMNS

_NOTICES_SHOWN = 30


def install(app: Flask, state: Desk, guard: Guard) -> None:
    """Give an app's templates their helpers. Jinja escapes every value that they write."""
    jinja = app.jinja_env
    jinja.undefined = StrictUndefined
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.tests["finding"] = lambda notice: isinstance(notice, Finding)
    jinja.filters.update(
        text=fields.as_text, label=_label, message=_message, time=_time, name=_name
    )
    jinja.globals.update(
        t=words,
        lang=language,
        here=_here,
        take_notices=_take_notices,
        form_token=guard.form_token,
        settings=state.office.settings,
        limits=state.limits,
        too_large=too_large(state.limits).report.findings[0],
        fields=fields,
        needs_new_serial=NEEDS_NEW_SERIAL,
        preview=preview,
        words_of=words_of,
        letters=_letters(),
        name_sign=name_sign,
    )


def _here() -> str:
    return request.full_path.rstrip("?") if request.method == "GET" else "/"


def _take_notices() -> list[Finding | Phrase]:
    notices, desk().notices = desk().notices, []
    if (rest := len(notices) - _NOTICES_SHOWN) > 0:
        notices[_NOTICES_SHOWN:] = [Phrase("character.more", count=rest)]
    return notices


def _label(column: str) -> str:
    return words(f"desk_fields.{column.replace('_', '-')}") if column in COLUMNS else column


def _message(found: Finding) -> str:
    """Where a finding advises a command, advise what the page offers instead."""
    if (name := found.code.replace(".", "-")) in entries("desk_advice"):
        found = replace(found, code=f"desk_advice.{name}")
    return found.message(language())


def _time(moment: datetime) -> str:
    return words("cli.time", time=moment.astimezone())


def _name(reviewed: Reviewed) -> str:
    cells = reviewed.line.cells
    parts = (fields.as_text(cells.get(column)).strip() for column in ("familienname", "vorname"))
    return ", ".join(filter(None, parts)).replace("-\n", "-")[:200] or words("nameless")


def _letters() -> list[tuple[str, str]]:
    """Return each printable letter that a keyboard may lack, after the plain one it is like."""
    special = (sign for sign in LA8PASSPORT if sign.isalpha() and not sign.isascii())
    return sorted((anyascii(sign).lstrip("'")[:1].lower(), sign) for sign in special)
