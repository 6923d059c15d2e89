"""Quotes as Arrow IPC streams, read and written."""
