"""Trigger files that the field's tools read. `export.export` picks the format."""
