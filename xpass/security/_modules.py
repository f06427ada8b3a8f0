"""Starts a PKCS#11 module once in each process, whatever it is called.

python-pkcs11 keeps its modules by their spelling, and restarts one by calling ``C_Finalize`` first.
It has no public way round either, so this file alone reaches into its table of modules.
"""

import ctypes
import os
from typing import Any

import pkcs11

# The process that last started each module.
_STARTED_IN: dict[str, int] = {}
# What a parent had started. python-pkcs11 would call C_Finalize for one that is dropped.
_INHERITED: list[object] = []


def started(module: str) -> Any:
    """Return a module that is ready for use in this process. Callers take turns."""
    loaded = pkcs11._loaded
    name = module if module in loaded else next((n for n in loaded if _same(n, module)), module)
    if name in loaded and _STARTED_IN.get(name, os.getpid()) != os.getpid():
        # A forked child calls C_Initialize alone: C_Finalize fails, or ends the parent's sessions.
        _INHERITED.append(inherited := loaded.pop(name))
        try:
            pkcs11.lib(name)
        except pkcs11.PKCS11Error as error:
            if "already initialized" not in str(error):  # this error has no class of its own
                raise
            loaded[name] = inherited  # the module takes no notice of a fork, and goes on
    _STARTED_IN[name] = os.getpid()
    return pkcs11.lib(name)


def _same(one: str, other: str) -> bool:
    """Ask the system's loader, which alone knows the file behind a bare name."""
    only_if_loaded = getattr(os, "RTLD_NOLOAD", 0)
    try:
        first, second = (ctypes.CDLL(name, only_if_loaded, winmode=0) for name in (one, other))
    except OSError:
        return False
    return first._handle == second._handle
