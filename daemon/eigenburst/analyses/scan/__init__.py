"""Searching files: in one piece, or in chunks on many cores or machines."""
