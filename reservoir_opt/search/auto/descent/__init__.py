"""From a point to the nearest optimum: on exact gradients, or else on probes."""
