"""A client for XPass 2.1.5."""
