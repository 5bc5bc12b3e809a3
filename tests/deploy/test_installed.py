"""What an installation offers without its source. `.ci/wheel` tries a real wheel."""

import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from eigenburst.cli.commands.deploy import command
from eigenburst.services import deployment
from eigenburst.values.errors import InputError, missing_extra

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def deploy(*words):
    command.main([*map(str, words)], standalone_mode=False)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def all_but_the_containers():
    wanted = contents(ROOT / "deploy")
    del wanted["Containerfile"], wanted["compose.yaml"]
    return wanted | {f"systemd/{name}": text for name, text in contents(ROOT / "systemd").items()}


def test_it_writes_all_that_needs_no_source_and_may_be_repeated(tmp_path, capsys):
    folder = tmp_path / "new" / "my site"
    deploy(folder)
    assert contents(folder) == all_but_the_containers()
    assert {*capsys.readouterr().out.splitlines()} == {str(folder / n) for n in contents(folder)}
    (folder / "coincide.env").unlink()
    deploy(folder)
    assert contents(folder) == all_but_the_containers()


def test_it_finds_the_files_where_the_wheel_has_them(tmp_path, monkeypatch):
    included = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    for source, target in included.items():
        (tmp_path / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / source, tmp_path / target)
    monkeypatch.setattr(deployment, "__file__", tmp_path / "eigenburst/services/deployment.py")
    deploy(tmp_path / "site")
    assert contents(tmp_path / "site") == all_but_the_containers()


def test_an_edited_file_is_kept_unless_forced(tmp_path):
    mine = {"eigenburst.toml": b"far = 0.1", "notes.txt": b"mine"}
    for name, text in mine.items():
        (tmp_path / name).write_bytes(text)
    with pytest.raises(InputError, match=r"eigenburst\.toml.*--force"):
        deploy(tmp_path)
    assert contents(tmp_path) == mine
    deploy(tmp_path, "--force")
    assert contents(tmp_path) == all_but_the_containers() | {"notes.txt": b"mine"}


@pytest.mark.parametrize("obstacle", ["site", "site/prometheus", "site/coincide.env/inside"])
def test_nothing_is_written_if_something_is_in_the_way(tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / obstacle).write_text("mine")
    with pytest.raises(InputError, match="move it"):
        deploy(tmp_path / "site", "--force")
    assert contents(tmp_path) == {obstacle: b"mine"}


@pytest.mark.parametrize("extra", ["plot", "gwf", "ligolw", "dask"])
def test_a_missing_extra_names_its_packages_for_this_interpreter(extra, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my env/bin/python")
    advice = str(missing_extra(extra, "this")).partition("run: ")[2]
    words = list(shlex.shlex(advice, posix=True, punctuation_chars=True))
    packages = PROJECT["project"]["optional-dependencies"][extra]
    assert words == [sys.executable, "-m", "pip", "install", *packages]
