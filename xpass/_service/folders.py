"""Which office folders a process is to serve, and what their settings say now."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from xpass._files import version_of
from xpass._office.upkeep.fleet import office_folders
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.settings import FILE, Settings
from xpass._report import Finding, XPassError, finding


@dataclass(frozen=True)
class Folder:
    """An office folder, with its ``settings`` or else the ``faults`` that keep it unserved."""

    name: str
    settings: Settings | None = None
    faults: tuple[Finding, ...] = field(default=(), compare=False)
    codes: frozenset[str] = frozenset()


class Folders:
    """The ``named`` folders, and those in a ``directory``."""

    def __init__(self, named: Sequence[Path] = (), directory: Path | None = None) -> None:
        self._named, self.directory = [*dict.fromkeys(named)], directory
        self._read: dict[Path, tuple[Hashable, Folder]] = {}
        self._served: set[tuple[Path, str]] = set()

    def look(self) -> dict[Path, Folder]:
        """Return each folder as it is now. Only settings that have changed are read."""
        paths = [*self._named, *(office_folders(self.directory) if self.directory else ())]
        self._read = {path: self._as_it_is(path) for path in paths}
        found = {path: folder for path, (_, folder) in self._read.items()}
        claims: dict[str, list[Path]] = {}
        for path, folder in found.items():
            claims.setdefault(folder.name, []).extend([path] if folder.settings else [])
        for authority, rivals in claims.items():
            # One that is served stays so. Between two new ones, nothing is guessed.
            for path in rivals if len(rivals) > 1 else ():
                if (path, authority) not in self._served:
                    twice = finding("service.authority-twice", authority=authority, file=str(path))
                    found[path] = _faulty(path.name, twice)
        self._served = {(path, one.name) for path, one in found.items() if one.settings}
        return found

    def _as_it_is(self, path: Path) -> tuple[Hashable, Folder]:
        version = version_of(path / FILE)
        before, folder = self._read.get(path, (None, Folder(path.absolute().name)))
        if version is not None and version == before and "cli.system" not in folder.codes:
            return version, folder
        try:
            settings = office_settings.read(path, {})
        except XPassError as error:
            return version, _faulty(folder.name, *error.report)
        except OSError as error:
            fault = finding("cli.system", file=str(path / FILE), reason=error.strerror)
            return version, _faulty(folder.name, fault)
        return version, Folder(settings.authority, settings)


def _faulty(name: str, *faults: Finding) -> Folder:
    return Folder(name, None, faults, frozenset(found.code for found in faults))
