"""OPM Flow: run it, and read what it writes."""
