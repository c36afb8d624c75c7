"""The paper's method: cooperative coevolution, with an optimizer for each group."""
