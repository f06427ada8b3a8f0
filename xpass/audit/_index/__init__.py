"""Reads and checks ``index.xml``, the description of a carrier."""
