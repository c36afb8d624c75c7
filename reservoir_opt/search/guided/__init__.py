"""A quick simulator searches, and a costly one judges: `auto` on Flow."""
