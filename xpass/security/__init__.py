"""Keys, trust and algorithms: who signs an order, and whose replies are believed."""

from xpass.security._algorithms import Algorithms, SignatureAlgorithm

# Sealing takes only the canonical bytes that our own writer makes, so it is no public promise.
from xpass.security._sealing import seal as seal
from xpass.security._signers import FileSigner, Signer
from xpass.security._token import TokenSigner
from xpass.security._trust import Trust
from xpass.security._verification import verify

__all__ = [
    "Algorithms",
    "FileSigner",
    "SignatureAlgorithm",
    "Signer",
    "TokenSigner",
    "Trust",
    "verify",
]
