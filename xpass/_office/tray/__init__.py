"""What waits in the office, encrypted: applications and the rows of stored drafts."""
