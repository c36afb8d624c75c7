"""A first case file from the files that a user has, with what was guessed marked as such."""
