"""The least that any daemon could do for a trigger: take a block, commit a row, and publish.

`latency.py` runs it as a yardstick. It answers the blocks that have a fourth frame.
"""

import sqlite3
import sys

import msgpack
import zmq

ROW_BYTES = 6000
"""About as much as a trigger takes in the journal."""


def main() -> None:
    context = zmq.Context()
    strain, triggers = context.socket(zmq.SUB), context.socket(zmq.PUB)
    triggers.bind(sys.argv[2])
    journal = sqlite3.connect("relay.sqlite", isolation_level=None)
    journal.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t(x)")
    strain.subscribe(b"")
    strain.connect(sys.argv[1])
    while strain.poll(10_000):
        if len(strain.recv_multipart()) > 3:
            journal.execute("INSERT INTO t VALUES (?)", (bytes(ROW_BYTES),))
            triggers.send_multipart([b"trigger", msgpack.packb({})])


if __name__ == "__main__":
    main()
