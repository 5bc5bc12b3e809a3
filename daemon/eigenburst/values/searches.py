"""The names of the searches."""

BOUNCE, SPECTROGRAM = SEARCHES = "bounce", "spectrogram"
"""The quickest first."""
