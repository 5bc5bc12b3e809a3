"""The command line. Each command parses, calls and prints; the work lives in the layers below."""

from .entry import eigenburst, main

__all__ = ["eigenburst", "main"]
