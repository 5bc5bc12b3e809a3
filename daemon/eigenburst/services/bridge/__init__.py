"""`bridge`: frame files from a folder, published as strain messages."""
