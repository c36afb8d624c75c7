"""Fitting a case from maps to its production history."""
