"""The typed values that every other layer passes around, and the arithmetic of time."""
