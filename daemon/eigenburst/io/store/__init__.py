"""The state folder: the journal of triggers and time, and the saved noise state."""
