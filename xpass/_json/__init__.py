"""The JSON documents that the command line and the service answer with, as pydantic models.

Each module holds the results of one area. A result names its commands, and ``schemas`` finds it by
looking through this package, so there is no list to keep. Import the library's types for
annotations only: every module here is loaded when a command is refused under ``--json``.
"""
