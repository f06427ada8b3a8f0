"""What becomes of an order: the producer's replies, parcels and the counter."""
