"""The ``dataSigEnc`` document of section 1.4.2."""

import os
from collections.abc import Iterable, Iterator

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, modes
from cryptography.hazmat.primitives.ciphers.algorithms import AES256
from cryptography.hazmat.primitives.padding import PKCS7
from pybase64 import b64encode

from xpass.security._algorithms import (
    DS,
    WRAPPER,
    XENC,
    XENC11,
    Algorithms,
    choose_cipher,
    choose_key_transport,
)

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
# A slice this small is still in the processor's cache when it is encoded.
_SLICE = 3 * 2**15
# "rsa-oaep-mgf1p" fixes SHA-1 here. OAEP does not rest on resistance to collisions.
_OAEP = padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None)  # noqa: S303


def encrypt(pieces: Iterable[bytes], recipient: rsa.RSAPublicKey, algorithms: Algorithms) -> bytes:
    """Encrypt the element that the pieces make up, under a fresh key, without joining them."""
    key = os.urandom(32)
    if choose_cipher(algorithms) == "aes256-cbc":
        method, ciphertext = f"{XENC}aes256-cbc", _cbc(key, pieces)
    else:
        method, ciphertext = f"{XENC11}aes256-gcm", _gcm(key, pieces)
    if choose_key_transport(algorithms) == "rsa-1_5":
        transport, wrapped = f"{XENC}rsa-1_5", recipient.encrypt(key, padding.PKCS1v15())
    else:
        transport, wrapped = f"{XENC}rsa-oaep-mgf1p", recipient.encrypt(key, _OAEP)
    # The wrapper declares what dataSig declares and no more, so that an inclusive signature
    # holds whether the recipient decrypts in place or into a new document.
    head = (
        f'<dataSigEnc xmlns="{WRAPPER}">'
        f'<xenc:EncryptedData xmlns:xenc="{XENC}" Type="{XENC}Element">'
        f'<xenc:EncryptionMethod Algorithm="{method}"/>'
        f'<ds:KeyInfo xmlns:ds="{DS}"><xenc:EncryptedKey>'
        f'<xenc:EncryptionMethod Algorithm="{transport}"/>'
        f"<xenc:CipherData><xenc:CipherValue>{b64encode(wrapped).decode()}</xenc:CipherValue>"
        "</xenc:CipherData></xenc:EncryptedKey></ds:KeyInfo><xenc:CipherData><xenc:CipherValue>"
    )
    tail = b"</xenc:CipherValue></xenc:CipherData></xenc:EncryptedData></dataSigEnc>\n"
    # A buffer that grows would get fresh memory from the system each time, which doubles the cost.
    return b"".join([_DECLARATION, head.encode(), *_base64(ciphertext), tail])


def _gcm(key: bytes, pieces: Iterable[bytes]) -> Iterator[bytes]:
    nonce = os.urandom(12)
    encryptor = Cipher(AES256(key), modes.GCM(nonce)).encryptor()
    yield nonce
    yield from map(encryptor.update, _slices(pieces))
    yield encryptor.finalize()
    yield encryptor.tag


def _cbc(key: bytes, pieces: Iterable[bytes]) -> Iterator[bytes]:
    vector = os.urandom(16)
    encryptor = Cipher(AES256(key), modes.CBC(vector)).encryptor()
    padder = PKCS7(128).padder()
    yield vector
    yield from map(encryptor.update, map(padder.update, _slices(pieces)))
    yield encryptor.update(padder.finalize()) + encryptor.finalize()


def _slices(pieces: Iterable[bytes]) -> Iterator[memoryview]:
    for piece in pieces:
        for start in range(0, len(piece), _SLICE):
            yield memoryview(piece)[start : start + _SLICE]


def _base64(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Encode as one run: bytes that do not fill a group of three wait for the next block."""
    waiting = b""
    for block in blocks:
        data = waiting + block
        whole = len(data) - len(data) % 3
        yield b64encode(memoryview(data)[:whole])
        waiting = data[whole:]
    yield b64encode(waiting)
