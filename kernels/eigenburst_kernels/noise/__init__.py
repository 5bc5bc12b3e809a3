"""Detector noise: its PSD, models of it, and the filter that whitens it."""
