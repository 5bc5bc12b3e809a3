"""The search for neutrino-driven signals."""
