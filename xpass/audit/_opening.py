"""Opens what the user gave, and finds the descriptions in it."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from xpass._report import InputError, finding
from xpass.audit._archive import Archive
from xpass.audit._decoding import choose_code_pages
from xpass.audit._findings import Findings
from xpass.audit._model import Limits
from xpass.audit._rows import Job
from xpass.audit._sources import INDEX, Folder, Parts, Source


def start_job(
    path: Path,
    stack: ExitStack,
    code_pages: Mapping[str, str] | None,
    limits: Limits,
    findings: Findings,
) -> tuple[Job, list[Parts]]:
    """Return the job and every ``index.xml``. The files stay open as long as ``stack``."""
    encodings = choose_code_pages(code_pages)
    try:
        source = _source(path, stack, limits, findings)
        indexes = list(source.indexes())
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(finding("audit.unreadable", file=str(path), reason=reason)) from None
    if not indexes:
        raise InputError(finding("audit.no-index", file=str(path)))
    return Job(source, encodings, limits, findings), indexes


def _source(path: Path, stack: ExitStack, limits: Limits, findings: Findings) -> Source:
    if path.is_dir():
        return Folder(path)
    if not path.is_file():
        raise InputError(finding("audit.not-a-carrier", file=str(path)))
    if path.name.lower() == INDEX:
        return Folder(path.parent)
    return Archive(path, stack, limits, findings)
