"""Access rights and drive types on Windows, for which the standard library has no functions."""

import ctypes
import os
import re
import sys
from ctypes import wintypes
from pathlib import Path

assert sys.platform == "win32"  # noqa: S101 - type checkers skip the rest on other systems

import msvcrt  # noqa: E402

_advapi = ctypes.WinDLL("advapi32", use_last_error=True)
_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateFileW.restype = wintypes.HANDLE

# Nothing is inherited. The user, the system and the administrators have full access. An entry for
# the owner would not do: what is made in an elevated console belongs to the administrators.
_PRIVATE = "D:P(A;;FA;;;{user})(A;;FA;;;SY)(A;;FA;;;BA)"
# An entry that allows something to Everyone, Users, Authenticated Users or Interactive.
_FOR_EVERYONE = re.compile(r"\(A;[^;]*;[^;]+;;;(WD|BU|AU|IU)\)|NO_ACCESS_CONTROL")
_SDDL_REVISION = 1
_ACCESS_LIST = 4  # DACL_SECURITY_INFORMATION
_GENERIC_WRITE = 0x40000000
_CREATE_NEW = 1
_NORMAL_FILE = 0x80
_INVALID_HANDLE = wintypes.HANDLE(-1).value
_DRIVE_REMOTE = 4
_LARGEST_DESCRIPTOR = 2**17
_PROCESS_TOKEN = wintypes.HANDLE(-4)  # GetCurrentProcessToken(), which no DLL exports
_TOKEN_USER = 1
_LARGEST_SID = 68


class _SecurityAttributes(ctypes.Structure):
    _fields_ = (
        ("length", wintypes.DWORD),
        ("descriptor", wintypes.LPVOID),
        ("inherit_handle", wintypes.BOOL),
    )


class _TokenUser(ctypes.Structure):
    """``TOKEN_USER``, followed by room for the SID that it points to."""

    _fields_ = (
        ("sid", wintypes.LPVOID),
        ("attributes", wintypes.DWORD),
        ("room", wintypes.BYTE * (2 * _LARGEST_SID)),
    )


def create_private(path: Path) -> int:
    """Make a new file that other users cannot open at any moment, and return its descriptor."""
    descriptor = wintypes.LPVOID()
    if not _advapi.ConvertStringSecurityDescriptorToSecurityDescriptorW(
        _PRIVATE.format(user=_user_sid(path)), _SDDL_REVISION, ctypes.byref(descriptor), None
    ):
        raise _last_error(path)
    try:
        attributes = _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)
        handle = _kernel.CreateFileW(
            str(path), _GENERIC_WRITE, 0, ctypes.byref(attributes), _CREATE_NEW, _NORMAL_FILE, None
        )
        if handle == _INVALID_HANDLE:
            raise _last_error(path)
    finally:
        _kernel.LocalFree(descriptor)
    return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)


def _user_sid(path: Path) -> str:
    """Return the SID of this process's user, which elevation does not change."""
    user, needed, spelled = _TokenUser(), wintypes.DWORD(), wintypes.LPWSTR()
    if not _advapi.GetTokenInformation(
        _PROCESS_TOKEN, _TOKEN_USER, ctypes.byref(user), ctypes.sizeof(user), ctypes.byref(needed)
    ) or not _advapi.ConvertSidToStringSidW(wintypes.LPVOID(user.sid), ctypes.byref(spelled)):
        raise _last_error(path)
    try:
        return str(spelled.value)
    finally:
        _kernel.LocalFree(spelled)


def open_to_everyone(path: Path) -> bool:
    """Say whether a file's access list names a group that every user belongs to."""
    descriptor = ctypes.create_string_buffer(_LARGEST_DESCRIPTOR)
    needed, spelled = wintypes.DWORD(), wintypes.LPWSTR()
    if not _advapi.GetFileSecurityW(
        str(path), _ACCESS_LIST, descriptor, len(descriptor), ctypes.byref(needed)
    ) or not _advapi.ConvertSecurityDescriptorToStringSecurityDescriptorW(
        descriptor, _SDDL_REVISION, _ACCESS_LIST, ctypes.byref(spelled), None
    ):
        raise _last_error(path)
    try:
        # A file system without access lists, such as FAT, gives an empty text.
        return not spelled.value or bool(_FOR_EVERYONE.search(spelled.value))
    finally:
        _kernel.LocalFree(spelled)


def on_network(path: Path) -> bool:
    """Say whether an absolute path names a share, or a drive letter that stands for one."""
    drive = path.drive.removeprefix("\\\\?\\")
    if drive.upper().startswith(("\\\\", "UNC\\")):
        return True
    return bool(_kernel.GetDriveTypeW(f"{drive}\\") == _DRIVE_REMOTE)


def _last_error(path: Path) -> OSError:
    number = ctypes.get_last_error()
    return OSError(None, ctypes.FormatError(number), str(path), number)
