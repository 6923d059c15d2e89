"""Estimates the Theoretical Price where the market gives none. It is advice to an Official."""
