"""What is about to be ordered, and its booking."""
