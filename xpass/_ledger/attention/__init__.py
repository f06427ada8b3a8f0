"""What needs a person: cases, their sources, and possible doubles."""
