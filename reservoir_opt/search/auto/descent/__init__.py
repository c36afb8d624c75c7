"""From a point to the nearest optimum within all the limits."""
