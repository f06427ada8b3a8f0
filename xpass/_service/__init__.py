"""The HTTP service: a front door on ``Office`` for programs in other languages.

A request passes ``guard``, which checks its API key and the size of its body. FastAPI then reads
it into the ``shapes`` that a function in ``routes`` takes, and ``calls`` runs that function in a
thread. ``document`` tidies FastAPI's OpenAPI document for the generators of clients.

``service`` keeps one ``tenant`` for each of the ``folders``, and ``capacity`` shares the process
among them. ``desks`` leads a browser to its authority's desk.
"""
