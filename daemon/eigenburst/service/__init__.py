"""The long-running processes: their settings, signals and work loops."""
