"""Cooperative coevolution, with an optimizer for each group: as published, and all at once."""
