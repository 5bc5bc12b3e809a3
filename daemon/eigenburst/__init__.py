"""A low-latency search for supernova core bounces in gravitational-wave strain.

The public interface of this package is the `eigenburst` command and the formats in docs/. Its
modules may change; the library for notebooks is `eigenburst_kernels`.
"""

__version__ = "0.1.0"
