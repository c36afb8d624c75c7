"""The preconditioner of the pressure step: sweeps over the cells, and a direct solve on blocks."""
