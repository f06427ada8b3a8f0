"""Reading the ledger: documents, names, events and figures."""
