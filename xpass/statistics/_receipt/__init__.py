"""Receipts (DatML/RES 1.0): their parts, and how they are read and written."""
