"""OPM Flow: write a deck, run it, read its summary."""
