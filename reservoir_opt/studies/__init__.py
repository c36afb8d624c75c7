"""What users ask for: simulate, group, optimize, what-if and compare."""
