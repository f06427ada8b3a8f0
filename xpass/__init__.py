"""A client for XPass 2.1.5: order German passports and travel documents, and follow them.

More names are in :mod:`xpass.records`, :mod:`xpass.results`, :mod:`xpass.security`,
:mod:`xpass.sandbox`, :mod:`xpass.audit` and :mod:`xpass.statistics`. Each is loaded on first use.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

from xpass._version import VERSION

if TYPE_CHECKING:
    from xpass._client.checking import check
    from xpass._client.client import Client
    from xpass._client.message import SealedMessage
    from xpass._office import Office
    from xpass._office.workstation.transport import Transport
    from xpass._report import (
        Finding,
        InputError,
        KeyAccessError,
        Language,
        LedgerError,
        OfficeError,
        QuestionError,
        Report,
        Severity,
        SignatureError,
        TrustError,
        XPassError,
    )
    from xpass._wire import read_quality
    from xpass.records import Application, Image, Product
    from xpass.records._outcomes import outcomes
    from xpass.records._states import State

__version__ = VERSION

__all__ = [
    "Application",
    "Client",
    "Finding",
    "Image",
    "InputError",
    "KeyAccessError",
    "Language",
    "LedgerError",
    "Office",
    "OfficeError",
    "Product",
    "QuestionError",
    "Report",
    "SealedMessage",
    "Severity",
    "SignatureError",
    "State",
    "Transport",
    "TrustError",
    "XPassError",
    "check",
    "outcomes",
    "read_quality",
]

_HOMES = {
    "_client.checking": ("check",),
    "_client.client": ("Client",),
    "_client.message": ("SealedMessage",),
    "_office": ("Office",),
    "_office.workstation.transport": ("Transport",),
    "_wire": ("read_quality",),
    "records": ("Application", "Image", "Product"),
    "records._outcomes": ("outcomes",),
    "records._states": ("State",),
}

# Without this, Python would print each warning of a program that has not set up logging.
logging.getLogger("xpass").addHandler(logging.NullHandler())

if not TYPE_CHECKING:  # a type checker would take any misspelt name for a lazy one

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'xpass' has no attribute {name!r}")
        home = next((module for module, names in _HOMES.items() if name in names), "_report")
        # The package comes first: a thread that began with its module could deadlock another.
        import_module(f"xpass.{home.partition('.')[0]}")
        return getattr(import_module(f"xpass.{home}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
