"""A quick oil-water model of any deck, for the built-in simulator to search on before Flow runs."""
