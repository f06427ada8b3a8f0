"""Which office folders a process is to serve, and what their settings say now."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from xpass._files import version_of
from xpass._office.upkeep import fleet
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.settings import FILE, Settings
from xpass._report import Finding, XPassError, finding
from xpass._waiting import Apart, HangsError

ANSWER_SECONDS = 3.0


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
        self._named, self._directory = [*dict.fromkeys(named)], directory
        self._watched: dict[Path, _Watched] = {}
        self._glance = Apart[dict[Path, Hashable]](ANSWER_SECONDS)
        self._holders: dict[str, Path | None] = {}

    def look(self) -> dict[Path, Folder]:
        """Return each folder as it is now. Only settings that have changed are read."""
        paths = [*self._named, *(fleet.entries(self._directory) if self._directory else ())]
        self._watched = {path: self._watched.get(path) or _Watched(path) for path in paths}
        versions: dict[Path, Hashable] = {}
        with suppress(HangsError):  # a thread for each folder would keep an idle service busy
            versions = self._glance.call(lambda: {path: version_of(path / FILE) for path in paths})
        each = {p: one.look(versions.get(p), p in self._named) for p, one in self._watched.items()}
        found = {path: folder for path, folder in each.items() if folder}
        claims: dict[str, list[Path]] = {}
        for path, one in self._watched.items():
            # Settings that are faulty, or missing while they are saved, do not end a claim.
            if path in found or one.was_read:
                claims.setdefault(one.name, []).append(path)
        # One that is served stays so. Between two new ones, nothing is guessed.
        self._holders = {
            name: rivals[0] if len(rivals) == 1 else self._holders.get(name)
            for name, rivals in claims.items()
        }
        for path, folder in found.items():
            if folder.settings and self._holders[folder.name] != path:
                twice = finding("service.authority-twice", authority=folder.name, file=str(path))
                found[path] = _faulty(path.name, twice)
        return found


class _Watched:
    """One folder, which may lie on a share that stops answering."""

    def __init__(self, path: Path) -> None:
        self._path, self._apart = path, Apart[Folder | None](ANSWER_SECONDS)
        self._version: Hashable = None
        self._last = _faulty(path.absolute().name, finding("doctor.no-answer", file=str(path)))
        self.was_read = False

    @property
    def name(self) -> str:
        return self._last.name

    def look(self, version: Hashable, named: bool) -> Folder | None:
        """A folder that is silent stays as it was. ``version`` is its settings', if known."""
        if version is not None and version == self._version:
            return self._last
        try:
            return self._apart.call(lambda: self._read(named))
        except HangsError:
            return self._last

    def _read(self, named: bool) -> Folder | None:
        file, name = self._path / FILE, self._last.name
        if (version := version_of(file)) is None and not (named or fleet.may_be_office(self._path)):
            return None
        if version is None or version != self._version:
            try:
                settings = office_settings.read(self._path, {})
                self._last, self.was_read = Folder(settings.authority, settings), True
            except XPassError as error:
                self._last = _faulty(name, *error.report)
            except OSError as error:
                fault = finding("cli.system", file=str(file), reason=error.strerror)
                self._last, version = _faulty(name, fault), None
            self._version = version
        return self._last


def _faulty(name: str, *faults: Finding) -> Folder:
    return Folder(name, None, faults, frozenset(found.code for found in faults))
