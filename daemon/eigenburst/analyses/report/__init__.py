"""The report on an alert or on a network event: one HTML file that needs no network."""
