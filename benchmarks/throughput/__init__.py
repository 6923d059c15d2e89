"""How fast `replay` and the daemon are, beside a bare JSON parser and three peers."""
