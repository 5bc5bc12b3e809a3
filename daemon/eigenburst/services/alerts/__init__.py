"""`alerts`: the service that answers each neutrino alert with a report."""
