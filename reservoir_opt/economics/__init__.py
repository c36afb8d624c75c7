"""From volumes to money. docs/economics.md gives each term."""
