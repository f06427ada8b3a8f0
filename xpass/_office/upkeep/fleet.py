"""Finding the offices of a data centre, which lie side by side in one folder."""

from functools import partial
from pathlib import Path

from xpass._office.workstation.settings import FILE
from xpass._report import OfficeError, finding
from xpass._waiting import BackgroundCall


def office_folders(directory: Path, seconds: float) -> list[Path]:
    """Return the office folders in ``directory``. One that is silent for so long is listed too."""
    paths = BackgroundCall(partial(entries, directory)).result(seconds)
    if paths is None:
        raise OfficeError(finding("doctor.no-answer", file=str(directory)))
    looks = {path: BackgroundCall(partial(may_be_office, path)) for path in paths}
    return [path for path, look in looks.items() if look.result(seconds) is not False]


def entries(directory: Path) -> list[Path]:
    """Return what is directly in ``directory``, by name and without what is hidden."""
    try:
        return sorted(path for path in directory.iterdir() if not path.name.startswith("."))
    except OSError as error:
        unreadable = finding("fleet.no-folder", folder=str(directory), reason=error.strerror)
        raise OfficeError(unreadable) from None


def may_be_office(folder: Path) -> bool:
    """One that cannot be looked into counts, so that its trouble shows when it is opened."""
    try:
        (folder / FILE).lstat()
    except NotADirectoryError:
        return False
    except FileNotFoundError:
        return folder.is_symlink() and not folder.exists()  # such as to a share that is away
    except OSError:
        return folder.name != "lost+found"  # which a file system keeps at its top, for root alone
    return True
