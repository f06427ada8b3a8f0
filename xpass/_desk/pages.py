"""What every view needs: the desk, the reader's language, the request's values, the way back."""

import re
from collections.abc import Iterable
from typing import cast

from flask import current_app, redirect, request, url_for
from werkzeug import Response

from xpass import Office
from xpass._desk.archives import unpack
from xpass._desk.state import Desk
from xpass._office.tracking import scanned
from xpass._report import Finding, Language, Phrase, locale_language, text

_OWN_PAGE = re.compile(r"/(?!/)[A-Za-z0-9_/?=&%+.-]*")
_SEPARATORS = re.compile(r"[\s,;]+")


def desk() -> Desk:
    """Return the desk that is answering."""
    return cast("Desk", current_app.extensions["desk"])


def office() -> Office:
    """Return the office that the desk works for."""
    return desk().office


def language() -> Language:
    """Return the first of our languages that the browser asks for, or else the system's."""
    for tag, quality in request.accept_languages:
        if quality and (primary := tag.lower().partition("-")[0]) in ("de", "en"):
            return cast("Language", primary)
    return locale_language()


def words(what: str | Phrase, /, **values: object) -> str:
    """Return a text in the reader's language. A name without an area is one of the desk's."""
    if isinstance(what, Phrase):
        return text(what.key, language(), **what.values)
    return text(what if "." in what else f"desk_words.{what}", language(), **values)


def tell(name: str, /, **values: object) -> None:
    """Say on the next page what has been done."""
    desk().notices.append(Phrase(f"desk_words.{name}", **values))


def report(findings: Iterable[Finding]) -> None:
    """Show findings on the next page."""
    desk().notices.extend(findings)


def go(endpoint: str, /, **values: str | int | None) -> Response:
    """Answer a form with a page that can be reloaded without doing anything again."""
    return redirect(url_for(endpoint, **values), 303)  # type: ignore[arg-type]


def back() -> Response:
    """Return to the page that the form stood on."""
    page = request.form.get("back", "")
    return redirect(page if _OWN_PAGE.fullmatch(page) else "/", 303)


def serials(field: str = "serials") -> list[str]:
    """Return the serials that were ticked, typed or scanned, each once."""
    typed = _SEPARATORS.split(" ".join(request.values.getlist(field)))
    return list(dict.fromkeys(scanned(serial) for serial in typed if serial))


def uploaded_files() -> dict[str, bytes]:
    """Return the files of the request's drop zone by name."""
    sent = ((file.filename, file.read()) for file in request.files.getlist("files"))
    return unpack(((name, data) for name, data in sent if name), desk().limits)
