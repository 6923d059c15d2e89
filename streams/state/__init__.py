"""P.state on the broker: committing to it, and reading back what a restore needs."""
