"""What is counted, listed and exported."""
