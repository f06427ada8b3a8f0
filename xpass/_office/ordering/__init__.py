"""From checked applications to drafts, and from a signed draft to a booked order."""
