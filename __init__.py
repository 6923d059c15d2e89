"""Surveillance for erroneous US options trades."""

__version__ = "0.1.0"
