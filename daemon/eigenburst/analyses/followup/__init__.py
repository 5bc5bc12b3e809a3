"""The answer to a neutrino alert, from triggers on record or from strain."""
