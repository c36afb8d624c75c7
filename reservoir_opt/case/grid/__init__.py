"""The rock and curves of a case that describes its own reservoir."""
