"""Trigger files that the field's tools read. `export` and `reading` pick the format."""
