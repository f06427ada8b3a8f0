"""Lets a carrier appear whole or not at all, and never in the place of other files."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xpass._report import InputError, finding
from xpass.audit._sources import INDEX


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Give a hidden folder to write in. Its files become ``target`` if the block succeeds."""
    # An existing folder may be a mounted medium or someone's current folder, so it is kept.
    existing = target.exists()
    _require_free(target)
    stage = (target if existing else target.parent) / f".unfinished-{secrets.token_hex(6)}"
    stage.mkdir(parents=True)
    try:
        yield stage
        files = sorted(stage.iterdir(), key=lambda file: file.name == INDEX)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        _require_free(target, but=stage)
        if existing:
            _move_all(files, target)
        else:
            stage.rename(target)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _require_free(target: Path, but: Path | None = None) -> None:
    if target.exists() and (not target.is_dir() or any(f != but for f in target.iterdir())):
        raise InputError(finding("audit_write.exists", file=str(target)))


def _move_all(files: list[Path], target: Path) -> None:
    moved = []
    try:
        for file in files:
            moved.append(file.rename(target / file.name))
    except BaseException:
        for file in moved:
            file.unlink()
        raise
