"""A user's deck as cells, connections and wells, which Flow builds for the built-in simulator."""
