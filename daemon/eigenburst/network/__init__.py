"""Coincidences between detectors, and their rate from time slides."""
