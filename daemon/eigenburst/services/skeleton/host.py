"""What a service is given to work with. All that is opened here is closed when it stops."""

from contextlib import ExitStack, closing
from pathlib import Path

from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.io.transport.keys import ServerKeys
from eigenburst.io.transport.publisher import PacedPublisher, Publisher

from .signals import Signals
from .systemd import Watchdog


class Host:
    """`keys` are for the socket that the service publishes on."""

    def __init__(self, resources: ExitStack, keys: ServerKeys | None) -> None:
        self.enter = resources.enter_context
        self.signals = self.enter(Signals(reloads=True))
        self.watchdog = Watchdog()
        self.journal: JournalWriter | None = None
        self.publisher: Publisher | None = None
        self.http_port: int | None = None
        self.config_ok = True
        """False if the last reload failed."""
        self._keys = keys

    def open_journal(self, state_dir: Path | None) -> JournalWriter:
        """From then on it is flushed each second, and served with its metrics over HTTP."""
        self.journal = self.enter(closing(JournalWriter(self.enter(StateFolder(state_dir)))))
        return self.journal

    def open_publisher(self, endpoint: str) -> Publisher:
        """From then on each reload gives it the allowed keys afresh."""
        self.publisher = self.enter(Publisher(endpoint, self._keys))
        return self.publisher

    def open_paced_publisher(self, endpoint: str, topic: bytes) -> PacedPublisher:
        """As `open_publisher`, for a service that can wait for its subscribers."""
        self.publisher = paced = self.enter(PacedPublisher(endpoint, self._keys, topic))
        return paced
