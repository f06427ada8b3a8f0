"""Messages to and from the producer."""
