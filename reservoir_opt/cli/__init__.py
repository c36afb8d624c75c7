"""The command line: it parses, calls a study and prints."""
