"""The error that users can mend themselves."""


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the remedy."""
