"""What the office's jobs return, each declared once.

A model's fields are what Python reads, what ``--json`` and the service write, and what their
schemas describe. :mod:`xpass.results` has the public names.
"""
