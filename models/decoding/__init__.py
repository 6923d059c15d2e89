"""JSON Lines and Arrow to batches, a column at a time."""
