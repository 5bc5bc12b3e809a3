"""The long-running commands. `skeleton` holds what they have in common."""
