"""The search for core bounces: eigenfilters, their weighted energy, and its peaks."""
