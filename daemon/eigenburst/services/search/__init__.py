"""`run`: the daemon that searches one detector's live strain."""
