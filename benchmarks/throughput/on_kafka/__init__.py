"""The rows that measure the daemon on a broker, and its peers."""
