"""Keys, trust and algorithms: who signs an order, and whose replies are believed."""

from xpass.security._algorithms import Algorithms, SignatureAlgorithm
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
