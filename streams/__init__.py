"""Faust agents, topics, ordering, checkpoints, peer links and metrics."""
