"""One office folder as every job gets it: settings, keys, transport and ledger."""
