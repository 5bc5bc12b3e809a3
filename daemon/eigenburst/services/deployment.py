"""Write out the systemd units, example settings, alert rules and dashboard."""

from pathlib import Path

from eigenburst.io.formats.atomic import whole_file
from eigenburst.values.errors import InputError, RunError

PREFIX = Path("/opt/eigenburst")
"""The units expect the program to be installed here."""
SOURCES = (
    "systemd/eigenburst-alerts.service",
    "systemd/eigenburst-bridge@.service",
    "systemd/eigenburst-coincide.service",
    "systemd/eigenburst.sysusers",
    "systemd/eigenburst@.service",
    "deploy/alerts.toml",
    "deploy/bridge-H1.env",
    "deploy/coincide.env",
    "deploy/eigenburst.toml",
    "deploy/grafana/dashboard.json",
    "deploy/prometheus/alerts.yml",
    "deploy/prometheus/alerts_test.yml",
    "deploy/prometheus/prometheus.yml",
)
"""As in the source folder. pyproject.toml puts the same files into the wheel."""


def write_deployment(folder: Path, *, force: bool) -> list[Path]:
    """Give the paths of all the files. Unless forced, write none if one is there but differs."""
    wanted = {folder / name.removeprefix("deploy/"): _content(name) for name in SOURCES}
    for path in wanted:
        _check_place(path)
    stale = [path for path in wanted if not path.exists() or path.read_bytes() != wanted[path]]
    if not force and (edited := [path for path in stale if path.exists() or path.is_symlink()]):
        names = ", ".join(str(path.relative_to(folder)) for path in edited)
        raise InputError(
            f"{folder}: already has a different {names}, so nothing was written; "
            "name another folder, or give --force to overwrite"
        )
    for path in stale:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path.parent}: cannot be made ({error.strerror}); name another folder"
            ) from error
        with whole_file(path) as draft:
            draft.write_bytes(wanted[path])
            if path.exists():
                draft.chmod(path.stat().st_mode)
    return list(wanted)


def _content(name: str) -> bytes:
    """A wheel has the files inside the package. An editable install has its source folder."""
    package = Path(__file__).resolve().parents[1]
    root = package / "share" if (package / "share").is_dir() else package.parents[1]
    if not (root / name).is_file():
        raise RunError(f"{name}: is missing from this installation; install eigenburst again")
    return (root / name).read_bytes()


def _check_place(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is in the way, and is no ordinary file; move it")
    for parent in path.parents:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent}: is no folder; move it, or name another folder")
