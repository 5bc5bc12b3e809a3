"""Input and output: file and message formats, ZeroMQ sockets, the state folder and the log."""
