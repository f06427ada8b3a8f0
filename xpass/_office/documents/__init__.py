"""Each document's record: booking a line of its history, and looking it up."""
