"""From a user's deck to the nearest oil-water model, and a list of what that approximates."""
