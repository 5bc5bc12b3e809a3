"""One module a command. Each parses, calls and prints; the work lives elsewhere."""
