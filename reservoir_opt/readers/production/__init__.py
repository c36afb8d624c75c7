"""A table of what each well has produced and injected, as production databases export it."""
