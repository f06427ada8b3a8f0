"""The ledger on SQLite or PostgreSQL: its tables, its transactions, and what every job writes.

That is the numbers that are drawn, the history, and the concerns that make cases. Each job of the
office has its own queries.
"""
