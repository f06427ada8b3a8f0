"""Deliveries (DatML/RAW 2.0): their parts, and how they are read and written."""
