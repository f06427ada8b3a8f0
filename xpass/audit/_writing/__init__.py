"""Writes a carrier."""
