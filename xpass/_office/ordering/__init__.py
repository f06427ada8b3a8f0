"""From applications to booked orders."""
