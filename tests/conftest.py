import os

# Before NumPy loads: test workers share the cores, and BLAS threads would fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest

from eigenburst import save_kernel
from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.waveforms import read_catalogue
from support.processes import Processes
from support.strain import kernel_for


@pytest.fixture(scope="session")
def data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("EIGENBURST_TEST_DATA", default))
    if not path.is_dir():
        pytest.skip("no public data; set EIGENBURST_TEST_DATA (see docs/development.md)")
    return path.resolve()


@pytest.fixture(scope="session")
def dimmelmeier(data):
    return read_catalogue([data / "waveforms" / "dimmelmeier2008"])


@pytest.fixture(scope="session")
def ls_models(dimmelmeier):
    return [waveform for waveform in dimmelmeier if waveform.name.endswith("_ls.dat")]


@pytest.fixture(scope="session")
def shen_models(dimmelmeier):
    return [waveform for waveform in dimmelmeier if waveform.name.endswith("_shen.dat")]


@pytest.fixture(scope="session")
def o3_h1(data):
    return read_curve(data / "noise" / "o3_h1.txt", "asd")


@pytest.fixture(scope="session")
def kernel_file(tmp_path_factory):
    """For 4096 Hz and the noise of `support.strain.noise`."""
    path = tmp_path_factory.mktemp("kernel") / "kernel.h5"
    save_kernel(kernel_for(4096), path)
    return path


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
