"""The results of setting an office up and looking after it."""

from pathlib import Path

from pydantic import Field

from xpass._json.base import Result


class OfficeJson(Result):
    """An office that was made, restored or moved."""

    commands = ("init", "restore", "move")

    office: Path = Field(description="The office folder.")


class FileJson(Result):
    """A file that was written."""

    commands = ("template", "reply-save")

    file: Path = Field(description="Its absolute path.")


class BackupJson(Result):
    """A backup that was made."""

    commands = ("backup",)

    backup: Path = Field(description="The backup's folder.")


class SerialsJson(Result):
    """The office's blocks of serials."""

    commands = ("serials",)

    left: int = Field(description="How many serials have not been given out.")


class PurgeJson(Result):
    """What a purge removed."""

    commands = ("purge",)

    purged: int = Field(description="How many documents lost their name.")


class DoctorJson(Result):
    """The findings on keys, certificates, schema, ledger and folders."""

    commands = ("doctor",)


class AdoptJson(Result):
    """The documents of another program that were entered."""

    commands = ("adopt",)

    adopted: tuple[str, ...] = Field(default=(), description="The serials that were entered.")
    known: tuple[str, ...] = Field(default=(), description="The serials that the ledger had.")
