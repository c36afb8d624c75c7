"""One grid property from a file, in each format."""
