"""Files that survive a power cut, several system users, and a virus scanner on Windows."""

import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

if sys.platform == "win32":
    from xpass import _windows

_LONGEST_SECRET = 4096
_T = TypeVar("_T")

_PAUSES = (0.01, 0.05, 0.1, 0.25, 0.5, 1.0)
_NETWORK_FILE_SYSTEMS = frozenset(
    {"nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "fuse.sshfs", "fuse.glusterfs"}
)
_MOUNTS = Path("/proc/self/mounts")


def read_secret(path: Path) -> str:
    """Return the one line of a file with a password or token, or raise ``ValueError``."""
    with path.open("rb") as file:
        data = file.read(_LONGEST_SECRET + 1)
    secret = data.decode("utf-8-sig").rstrip("\r\n")
    if not secret.strip() or len(data) > _LONGEST_SECRET or not set(secret).isdisjoint("\r\n\0"):
        raise ValueError("not one line")
    return secret


def version_of(path: Path) -> Hashable:
    """Return what changes whenever a file does, or ``None`` if it cannot be looked at."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def write_through(path: Path, data: bytes, *, private: bool = False) -> None:
    """Write a file and wait until it is on the disk.

    A ``private`` file can be opened by its owner alone. Any other is shared as its folder is.
    """
    if private:
        remove(path)  # an existing file would keep its rights
    with os.fdopen(create_private(path), "wb") if private else path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if not private:
        share(path)


def create_private(path: Path) -> int:
    """Make a new file that only its owner can open, and return a descriptor for writing."""
    if sys.platform == "win32":
        return _windows.create_private(path)
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)


def replace_file(path: Path, data: bytes) -> None:
    """Write a file so that a reader, or a crash, finds either the old content or the new."""
    unfinished = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        write_through(unfinished, data)
        with suppress(OSError):  # there is no old file, or the file system has no modes
            unfinished.chmod(stat.S_IMODE(path.stat().st_mode))
        move(unfinished, path)
    finally:
        remove(unfinished)
    sync_folder(path.parent)


def copy(source: Path, target: Path) -> None:
    """Copy a file, and open the copy to no more users than the original.

    On Windows a copy takes its rights from its folder, which may be open to everyone.
    """
    if sys.platform == "win32" and open_to_everyone(target.parent) and not open_to_everyone(source):
        write_through(target, patiently(source.read_bytes), private=True)
    else:
        patiently(lambda: shutil.copy2(source, target))


def move(source: Path, target: Path) -> None:
    """Rename a file or folder in one step, replacing any file of that name."""
    patiently(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file if it exists."""
    patiently(lambda: path.unlink(missing_ok=True))


def patiently(action: Callable[[], _T]) -> _T:
    """Do something to a file, and on Windows try for two seconds while it is refused.

    Windows refuses to move, delete or open a file that another program holds open, and virus
    scanners and search indexers open every new file for a moment.
    """
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def sync_folder(folder: Path) -> None:
    """Wait until a folder's entries are on the disk. Windows neither needs nor allows this."""
    if sys.platform == "win32":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Make a folder unless it exists, and share it as the folder above it is shared."""
    folder.mkdir(exist_ok=True)
    share(folder)


def share(path: Path) -> None:
    """Give a file or folder to the group that may write to the folder above it.

    Without this, the umask of the first clerk would lock the other clerks out. On Windows, rights
    are inherited anyway.
    """
    if sys.platform == "win32":
        return
    with suppress(OSError):  # it is another user's, or the file system has no modes
        above, own = path.parent.stat(), path.stat()
        if not above.st_mode & stat.S_IWGRP:
            return
        if own.st_gid != above.st_gid:
            os.chown(path, -1, above.st_gid)
        rights = stat.S_IRGRP | stat.S_IWGRP | (stat.S_IXGRP if stat.S_ISDIR(own.st_mode) else 0)
        if own.st_mode & rights != rights:
            path.chmod(stat.S_IMODE(own.st_mode) | rights)


def state_folder() -> Path:
    """Return the folder for what xpass remembers for this user, outside any office."""
    named = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(named or os.path.expanduser("~/.local/state"), "xpass")  # noqa: PTH111 - never raises


def make_state_folder() -> None:
    """Make that folder for this user alone.

    On Windows it inherits the profile's rights. There, 0o700 would give it to its owner alone,
    which in an elevated console is the administrators and not the user.
    """
    state_folder().mkdir(0o777 if sys.platform == "win32" else 0o700, parents=True, exist_ok=True)


@contextmanager
def taking_turns(job: str) -> Iterator[None]:
    """Let this user's processes do a job one after another, if the user has a state folder."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError):
            make_state_folder()
            held.enter_context(FileLock(state_folder() / f"{job}.lock"))
        yield


def open_to_everyone(path: Path) -> bool:
    """Say whether a file's own rights let every user of this computer open it."""
    if sys.platform == "win32":
        return _windows.open_to_everyone(path)
    return bool(path.stat().st_mode & stat.S_IRWXO)


def on_network(path: Path) -> bool:
    """Say whether a path lies on a network share, as far as Windows or Linux tells."""
    path = path.resolve()
    if sys.platform == "win32":
        return _windows.on_network(path)
    try:
        mounts = [line.split() for line in os.fsdecode(_MOUNTS.read_bytes()).splitlines()]
    except OSError:
        return False
    kinds = {Path(place.replace("\\040", " ")): kind for _, place, kind, *_ in mounts}
    nearest = next((above for above in (path, *path.parents) if above in kinds), None)
    return nearest is not None and kinds[nearest] in _NETWORK_FILE_SYSTEMS
