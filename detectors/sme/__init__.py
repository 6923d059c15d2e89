"""Significant Market Events, paragraph (e)."""
