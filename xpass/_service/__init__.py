"""The HTTP service: a front door on ``Office`` for programs in other languages.

``routes`` lists every operation, and ``shapes`` what each takes. ``app`` answers requests by that
list, and ``document`` turns the same list into the OpenAPI document.
"""
