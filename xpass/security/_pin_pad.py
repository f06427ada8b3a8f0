"""Signs with a key that wants its PIN for each signature, on a reader with a PIN pad.

Between ``C_SignInit`` and ``C_Sign``, such a key needs a ``C_Login`` with a null PIN, which makes
the reader ask. python-pkcs11 can pass only a string there, so these three calls are made directly,
in a session that it has opened.
"""

import ctypes
import os
from collections.abc import Sequence
from ctypes import POINTER, byref, c_char_p, c_ubyte, c_ulong, c_void_p

import pkcs11

# The places of the functions in CK_FUNCTION_LIST, which are the same in every version of PKCS#11.
_LOGIN, _SIGN_INIT, _SIGN = 18, 42, 43
_CONTEXT_SPECIFIC = 2
_MAX_SIGNATURE_BYTES = 2048
_ERRORS = {
    0x32: pkcs11.DeviceRemoved,
    0x50: pkcs11.FunctionCancelled,
    0x70: pkcs11.MechanismInvalid,
    0xA0: pkcs11.PinIncorrect,
    0xA1: pkcs11.PinInvalid,
    0xA2: pkcs11.PinLenRange,
    0xA3: pkcs11.PinExpired,
    0xA4: pkcs11.PinLocked,
}


class _Structure(ctypes.Structure):
    if os.name == "nt":  # PKCS#11 packs its structures on Windows only
        _pack_ = 1


class _FunctionList(_Structure):
    _fields_ = (("version", c_ubyte * 2), ("functions", c_void_p * (_SIGN + 1)))


class _Mechanism(_Structure):
    _fields_ = (("type", c_ulong), ("parameter", c_void_p), ("length", c_ulong))


def sign_after_pad(
    module: str, session: int, key: int, mechanism: int, parameters: Sequence[int], data: bytes
) -> bytes:
    """Sign with the key of this handle. ``parameters`` are the mechanism's, all ``CK_ULONG``."""
    table = POINTER(_FunctionList)()
    _require_ok(ctypes.CDLL(module).C_GetFunctionList(byref(table)))

    def call(place: int, types: Sequence[type], *arguments: object) -> None:
        function = ctypes.CFUNCTYPE(c_ulong, c_ulong, *types)(table.contents.functions[place])
        _require_ok(function(session, *arguments))

    packed = (c_ulong * len(parameters))(*parameters)
    address = ctypes.addressof(packed) if parameters else None
    chosen = _Mechanism(mechanism, address, ctypes.sizeof(packed))
    call(_SIGN_INIT, (c_void_p, c_ulong), byref(chosen), key)
    call(_LOGIN, (c_ulong, c_char_p, c_ulong), _CONTEXT_SPECIFIC, None, 0)
    signature = ctypes.create_string_buffer(_MAX_SIGNATURE_BYTES)
    length = c_ulong(_MAX_SIGNATURE_BYTES)
    call(_SIGN, (c_char_p, c_ulong, c_void_p, c_void_p), data, len(data), signature, byref(length))
    return signature.raw[: length.value]


def _require_ok(code: int) -> None:
    if code:
        raise _ERRORS.get(code, pkcs11.PKCS11Error)(f"0x{code:X}")
