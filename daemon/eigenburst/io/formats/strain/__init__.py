"""Strain files. `collection.open_files` tells the formats apart and reads them in time order."""
