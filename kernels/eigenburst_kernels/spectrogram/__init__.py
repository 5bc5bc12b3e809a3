"""The search for neutrino-driven signals: a weighted sum over a spectrogram."""
