"""Venue profiles, as TOML."""
