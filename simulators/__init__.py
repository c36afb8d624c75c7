"""Reservoir physics: models in, well volumes out. Internal to reservoir-opt."""
