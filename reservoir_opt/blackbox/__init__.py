"""The paper's methods on any bounded Python function."""
