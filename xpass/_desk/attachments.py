"""Which uploaded file a path in a table means. No path is ever looked up on disk."""

from collections import Counter
from collections.abc import Iterable
from typing import NoReturn

from xpass._desk.archives import Parts, leads_out, parts_of
from xpass._intake.files import shown_path
from xpass._report import InputError, finding

_DEEPEST = 20


def match_paths(paths: Iterable[str], names: Iterable[str], table: str = "") -> dict[str, str]:
    """Return the uploaded name for each path that has one.

    Browsers send loose files without their folders, so a path also means the file whose name is
    its end, or ends in it. That holds only if neither fits anything else: a guess could put
    somebody else's photo in a passport.
    """
    uploaded = {parts_of(name): name for name in names}
    ending_in: dict[Parts, list[Parts]] = {}
    for name in uploaded:
        for end in _ends(name):
            ending_in.setdefault(end, []).append(name)
    folder = "/".join(parts_of(table)[:-1])
    wanted = {path: parts_of(f"{folder}/{path}") for path in paths}
    meant: dict[Parts, Parts] = {}
    for path, exact in wanted.items():
        own = parts_of(path)
        fitting = {*ending_in.get(own, ())[:2], *(end for end in _ends(own) if end in uploaded)}
        if exact in uploaded or len(fitting) == 1:
            meant[exact] = exact if exact in uploaded else fitting.pop()
    claims = Counter(meant.values())
    return {
        path: uploaded[meant[exact]]
        for path, exact in wanted.items()
        if exact in meant and (meant[exact] == exact or claims[meant[exact]] == 1)
    }


def _ends(parts: Parts) -> list[Parts]:
    return [parts[start:] for start in range(len(parts))[-_DEEPEST:]]


def refuse_path(path: str) -> NoReturn:
    """Stand in for reading a file. A cell that is still a path has found none in the upload."""
    code = "desk.path-outside" if leads_out(path) else "desk.not-uploaded"
    raise InputError(finding(code, path=shown_path(path)))
