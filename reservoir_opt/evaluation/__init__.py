"""The one door to a simulator: budget, repeats, workers and journal."""
