"""What a clerk books by hand: goods-in, hand-over, voiding, cancellation and undo."""
