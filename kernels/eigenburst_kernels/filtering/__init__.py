"""Run a bank of filters over strain, by overlap-save transforms."""
