"""Finding which variables can be optimized apart."""
