"""Run folders: the journal, what a run leaves on disk, and how it is read back."""
