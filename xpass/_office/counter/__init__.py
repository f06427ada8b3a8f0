"""What a clerk books by hand: goods-in, hand-over, cancellation and undo."""
