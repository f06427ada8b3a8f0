"""The desk for all clerks of any number of authorities, as ``xpass serve`` shows it."""

from flask import Flask

OFFICE = "xpass.office"
"""Under this key, a request's environment has the authority's ``Office``."""

WHOLE_ORDERS = frozenset({"/drafts/sign", "/tray/order", "/tray/upload", "/tray/files"})
"""A POST to these needs much memory."""


def central_app(*, stand_in: bool = False) -> Flask:
    """Return the application. Its root, ``SCRIPT_NAME``, is ``/desk/{authority}``."""
    return Flask(__name__)
