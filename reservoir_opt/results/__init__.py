"""Runs, plans and schedules on disk."""
