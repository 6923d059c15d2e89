"""The case store, its API and the dashboard."""
