"""The limits on a plan's targets and on its results. docs/limits.md describes each."""
