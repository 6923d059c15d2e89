"""Vendor files to events, and the market simulator."""
