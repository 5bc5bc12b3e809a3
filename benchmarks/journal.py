"""What a long record costs: publishing, starting, the status page, indexing and pruning."""

import argparse
import sqlite3
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from eigenburst.engine.findings import Findings
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import FILE_NAME, Journal
from eigenburst.io.store.pruning import Retention
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.search.monitor import Monitor
from eigenburst.services.search.reporter import Reporter
from eigenburst.values.gps import NS
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Span
from reporting import hardware, publish, table

CHANNEL, START_S, SMALL = "H1:A", 1_200_000_000, 1000


def fill(folder: Path, count: int) -> None:
    """A trigger a second and a gap a minute, with no totals, as the first release left them.

    The messages are left empty, or a year would take 120 GB.
    """
    folder.mkdir()
    Journal(folder / FILE_NAME, write=True).close()
    rarities = -np.log10(1 - np.random.default_rng(0).random(count))
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA cache_size = -200000")
        database.executemany(
            "INSERT INTO triggers VALUES (?1, ?1, ?2, ?3, ?4, 0, '', NULL)",
            ((i + 1, CHANNEL, (START_S + i) * NS, float(r)) for i, r in enumerate(rarities)),
        )
        database.executemany(
            "INSERT INTO spans VALUES (?, ?, ?, ?, 0)",
            (
                (CHANNEL, (second + start) * NS, (second + end) * NS, reason)
                for second in range(START_S, START_S + count - 60, 60)
                for start, end, reason in ((0, 59, "analysed"), (59, 60, "missing"))
            ),
        )
        database.commit()


def seconds(action, *arguments) -> float:
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


class Daemon:
    """The part of the daemon from the engine's findings to the socket."""

    def __init__(self, path: Path, count: int) -> None:
        fill(path, count)
        self.folder, self.second = StateFolder(path), START_S + count
        self.first_start_s = seconds(self._open)
        self.indexing_s = [seconds(self.writer.flush)]
        while not self._is_indexed():
            self.indexing_s.append(seconds(self.writer.flush))
        publisher = SimpleNamespace(send=lambda frames: None)
        self.reporter = Reporter(self.writer, publisher, Monitor(CHANNEL))

    def publish(self, rarity: float) -> None:
        time_ns, self.second = self.second * NS, self.second + 1
        trigger = Trigger(
            channel=CHANNEL,
            gps_ns=time_ns,
            statistic=31,
            threshold=30,
            snr=6,
            far_hz=10**-rarity,
            log10_far_hz=-rarity,
        )
        self.reporter.deliver(Findings([trigger], [Span(time_ns, time_ns + NS, "analysed")]))

    def page(self) -> None:
        self.writer.read(lambda journal: journal.seconds_by_reason(CHANNEL))

    def start(self) -> None:
        JournalWriter(self.folder).close()

    def _open(self) -> None:
        self.writer = JournalWriter(self.folder)

    def _is_indexed(self) -> bool:
        with closing(sqlite3.connect(self.folder.journal)) as database:
            return not database.execute("SELECT 1 FROM tally_from").fetchone()


def measure(root: Path, count: int) -> str:
    large = Daemon(root / "large", count)
    daemons = Daemon(root / "small", SMALL), large
    rarities = np.random.default_rng(1).exponential(0.43, 500).tolist()
    # In turn, so that whatever else the machine does falls on both alike.
    publishing = [[seconds(each.publish, rarity) for each in daemons] for rarity in rarities]
    page = [[seconds(each.page) for each in daemons] for _ in range(100)]
    starting = [[seconds(each.start) for each in daemons] for _ in range(20)]
    costs = {
        "Publishing a trigger": np.median(publishing, axis=0),
        "The status page's totals": np.median(page, axis=0),
        "Opening the journal": np.median(starting, axis=0),
    }
    large.writer.upkeep.retention = Retention(3600, 1 / 3600)
    pruning_s = [seconds(large.writer.flush) for _ in range(20)]
    with closing(sqlite3.connect(large.folder.journal)) as database:
        ((left,),) = database.execute("SELECT count(*) FROM triggers")
    for each in daemons:
        each.writer.close()
    rows = [
        (name, f"{1e3 * first:.2f} ms", f"{1e3 * second:.2f} ms", f"{second / first:.2f}")
        for name, (first, second) in costs.items()
    ]
    pruned = (count + len(rarities) - left) // len(pruning_s)
    return (
        f"{table(['Task', f'{SMALL:,} triggers', f'{count:,} triggers', 'Ratio'], rows)}\n\n"
        f"The first opening of the large journal, before it had totals, took "
        f"{large.first_start_s:.1f} s. Indexing it then took {len(large.indexing_s):,} turns, "
        f"which come once a second, of {1e3 * statistics.median(large.indexing_s):.0f} ms "
        f"({1e3 * max(large.indexing_s):.0f} ms at most). Pruning deleted {pruned:,} triggers a "
        f"turn, in {1e3 * max(pruning_s):.0f} ms at most. Measured on {hardware()}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triggers", type=int, default=3_000_000, help="A year is 30000000.")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        publish("journal.md", "cost", measure(Path(root), arguments.triggers), arguments.write)


if __name__ == "__main__":
    main()
