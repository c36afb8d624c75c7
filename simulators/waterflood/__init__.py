"""The built-in two-phase simulator."""
