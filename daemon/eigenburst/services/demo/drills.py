"""With `--keep`: the service that answers neutrino alerts, and a drill to give it."""

import json
import shlex
from pathlib import Path

from eigenburst.io.formats.printing import show
from eigenburst.io.logs import log
from eigenburst.io.transport.addresses import LOOPBACK
from eigenburst.values import gps
from eigenburst.values.bulletins import Bulletin

from .children import Children, free_ports
from .script import Cue


class Drills:
    """Until it is started, it offers nothing."""

    def __init__(self, folder: Path) -> None:
        self.address = LOOPBACK, 0
        self._folder, self._file, self._drop = folder, folder / "drill.json", folder / "drop"

    def start(self, children: Children, states: list[Path]) -> str:
        """Gives the endpoint where the answers are published."""
        publish, http = free_ports(2)
        self.address, endpoint = (LOOPBACK, http), f"tcp://{LOOPBACK}:{publish}"
        self._drop.mkdir()
        places = "--state-dir", self._folder / "alerts", "--drop-dir", self._drop
        children.start("alerts", "alerts", *states, *places, "--publish", endpoint, "--http", http)
        return endpoint

    def offer(self, cue: Cue) -> None:
        """Keep a drill ready for the latest signal, as Super-Kamiokande would word it."""
        if cue.is_glitch or not self.address[1]:
            return
        if not self._file.exists():
            command = shlex.join(["cp", str(self._file), str(self._drop)])
            log.info("for a drill of a neutrino alert on the latest signal, run: %s", command)
        alert = {
            "mission": "Super-Kamiokande",
            "id": f"demo-{cue.gps_ns // gps.NS}",
            "alert_tense": "test",
            "alert_type": "initial",
            "trigger_time": gps.format_utc(cue.gps_ns, 0),
        }
        draft = self._folder / ".drill"
        draft.write_text(json.dumps(alert, indent=2) + "\n")
        draft.replace(self._file)

    def show(self, bulletin: Bulletin) -> None:
        show(bulletin, json_lines=False)
        log.info("its report is at http://%s:%d/report?name=%s", *self.address, bulletin.report)
