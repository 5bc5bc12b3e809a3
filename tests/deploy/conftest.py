import os
import tempfile
from pathlib import Path

import pytest

from support.processes import Processes
from support.units import Machine, needed


@pytest.fixture
def machine(tmp_path):
    needed("/bin/kill")
    umask = os.umask(0o022)
    # pytest's own folders are private, and too long for the name of a socket.
    with tempfile.TemporaryDirectory(dir="/tmp") as root, Processes(tmp_path) as processes:
        Path(root).chmod(0o755)
        yield Machine(Path(root), processes)
    os.umask(umask)
