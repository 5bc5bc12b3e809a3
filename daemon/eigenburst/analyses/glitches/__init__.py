"""A detector's own glitches, gathered from its journal or its strain and added to a kernel."""
