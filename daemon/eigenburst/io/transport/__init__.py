"""ZeroMQ: the messages, the sockets that carry them, and their keys."""
