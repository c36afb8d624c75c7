"""Eclipse text: reading a deck, and writing a plan into it."""
