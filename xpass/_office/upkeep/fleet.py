"""Finding the offices of a data centre, which lie side by side in one folder."""

from pathlib import Path

from xpass._office.workstation.settings import FILE
from xpass._report import OfficeError, finding


def office_folders(directory: Path) -> list[Path]:
    """Return the office folders directly in ``directory``, by name and without hidden ones.

    A folder that cannot be looked into is listed too, so that its trouble shows when it is opened.
    """
    try:
        paths = sorted(directory.iterdir())
    except OSError as error:
        reason = error.strerror or str(error)
        raise OfficeError(
            finding("fleet.no-folder", folder=str(directory), reason=reason)
        ) from None
    return [path for path in paths if not path.name.startswith(".") and _may_be_office(path)]


def _may_be_office(folder: Path) -> bool:
    try:
        (folder / FILE).lstat()
    except NotADirectoryError:
        return False
    except FileNotFoundError:
        return folder.is_symlink() and not folder.exists()  # such as to a share that is away
    except OSError:
        return folder.name != "lost+found"  # which a file system keeps at its top, for root alone
    return True
