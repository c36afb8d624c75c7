"""Minimizing a cost over bounded vectors."""
