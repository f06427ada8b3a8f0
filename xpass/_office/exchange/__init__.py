"""Messages on their way out, and replies on their way in."""
