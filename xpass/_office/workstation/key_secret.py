"""The password or PIN that opens an office's key when nobody is asked for it."""

import os
from pathlib import Path

from xpass._files import read_secret
from xpass._office.workstation.settings import KeySettings
from xpass._report import KeyAccessError, finding


def stored_secret(folder: Path, key: KeySettings) -> str | None:
    """Return what ``secret_file`` holds now, or without that setting the environment's secret.

    A faulty file raises. Any other secret may be another office's, and would cost a card a try.
    """
    if key.secret_file is None:
        return os.environ.get("XPASS_PIN" if key.module else "XPASS_KEY_PASSWORD")
    path = folder / key.secret_file
    try:
        return read_secret(path)
    except OSError as error:
        unreadable = finding("key.secret-unreadable", file=str(path), reason=error.strerror)
        raise KeyAccessError(unreadable) from None
    except ValueError:
        raise KeyAccessError(finding("key.secret-unusable", file=str(path))) from None
