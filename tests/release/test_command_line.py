"""Each command, flag and setting of a release is still taken."""

import json
import shutil
import sys

import click
import pytest
import zmq.auth

from eigenburst.cli import eigenburst
from release.record import SECOND, STORED, assert_none, losses, released, released_arguments
from support.commands import printed
from support.processes import PATIENCE_S, endpoint

# Nothing is opened under --check.
LEAST = {"strain": "tcp://127.0.0.1:5555", "publish": "tcp://127.0.0.1:5556"}
GOOD = LEAST | {
    "channel": "H1:TEST",
    "kernel": str(STORED / "kernel-1.h5"),
    "track": False,
    "rank": 12,
    "state_mask": 3,
    "http": "127.0.0.1:9464",
    "state_dir": "state",
    "until_end": True,
    "secret_key": "own.key_secret",
    "allowed_keys": "own.key",
    "strain_key": "own.key",
}
ALTERNATIVES = [{"far": "2/hour", "weights": "likelihood"}, {"pfa": 1e-7, "weights": "deflection"}]


def describe_commands():
    """By spelling, with positional arguments as `#1` and so on. A trait that is off is left out."""
    context = click.Context(eigenburst, **eigenburst.context_settings)
    commands = {"eigenburst": _parameters(eigenburst, context)}
    for name in eigenburst.list_commands(context):
        command = eigenburst.get_command(context, name)
        commands[name] = _parameters(command, click.Context(command, context))
    return commands


def _parameters(command, context):
    described, position = {}, 0
    for parameter in command.get_params(context):
        traits = {
            "repeatable": parameter.multiple,
            "required": parameter.required,
            "choices": list(getattr(parameter.type, "choices", ())),
        }
        switch = isinstance(parameter, click.Option) and (parameter.is_flag or parameter.count)
        entry = {"values": 0 if switch else "any" if parameter.nargs < 0 else parameter.nargs}
        entry |= {name: value for name, value in traits.items() if value}
        if isinstance(parameter, click.Argument):
            position += 1
            described[f"#{position}"] = entry
            continue
        for spelling in parameter.opts:
            others = sorted(set(parameter.opts) - {spelling})
            described[spelling] = entry | ({"same_as": others} if others else {})
        for spelling in parameter.secondary_opts:
            described[spelling] = entry | {"negates": sorted(parameter.opts)}
    return described


@pytest.mark.parametrize("old", released("commands"))
def test_commands_and_flags(old):
    for parameters in old.values():
        for entry in parameters.values():
            entry.pop("required", None)
    assert_none(losses(old, describe_commands()))


@pytest.mark.parametrize("old", released("commands"))
def test_nothing_has_become_required(old):
    """As far as click knows. The services are also started below, and in test_services.py, with
    no more than they first needed.
    """
    new = describe_commands()
    assert_none(
        f"{command} {spelling}: is required"
        for command in old.keys() & new.keys()
        for spelling, entry in new[command].items()
        if entry.get("required")
        and not any(
            old[command].get(each, {}).get("required")
            for each in (spelling, *entry.get("same_as", ()))
        )
    )


def test_the_entry_point_of_installed_scripts(processes):
    script = "from eigenburst.cli import main; main()"
    assert (
        "eigenburst" in processes.spawn([sys.executable, "-c", script, "--version"]).wait().stdout
    )


def as_toml(settings):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())


def as_variables(settings):
    return {
        f"EIGENBURST_{name.upper()}": str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in settings.items()
    }


def test_run_needs_only_its_two_endpoints(processes):
    processes.run("run", "--check", "--strain", LEAST["strain"], "--publish", LEAST["publish"])


def test_the_released_settings_file(processes):
    """Nothing else gives the endpoints, so this shows that the variable is read as well."""
    processes.run("run", "--check", env={"EIGENBURST_CONFIG": str(STORED / "settings-1.toml")})


def test_the_settings_that_the_second_release_shipped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "drop").mkdir()
    for name, copy in ("own-glitches.h5", "H1-bounce.h5"), ("maps.h5", "H1-spectrogram.h5"):
        shutil.copyfile(SECOND / name, copy)
    for command in "run", "alerts":
        text = (SECOND / f"{command}.toml").read_text()
        (tmp_path / "own.toml").write_text(text.replace("/var/lib/eigenburst", str(tmp_path)))
        printed(command, "--check", "--config", "own.toml", "--state-dir", "state")
    arguments = released_arguments(SECOND / "coincide.env", {})
    printed("coincide", "--check", "--state-dir", "state", *arguments)


@pytest.mark.parametrize(("alternative", "joint"), [*zip(ALTERNATIVES, "_-", strict=True)])
def test_every_setting_as_a_key_and_as_a_variable(processes, tmp_path, alternative, joint):
    zmq.auth.create_certificates(tmp_path, "own")
    settings = GOOD | alternative
    keys = {name.replace("_", joint): value for name, value in settings.items()}
    (tmp_path / "all.toml").write_text(as_toml(keys))
    from_file = processes.start("run", "--check", "--config", "all.toml")
    processes.run("run", "--check", env=as_variables(settings))
    from_file.wait()


def test_a_key_that_is_taken_is_known(processes, tmp_path):
    (tmp_path / "odd.toml").write_text(as_toml(LEAST | {"nonsense": 1}))
    assert "nonsense" in processes.refused("run", "--check", "--config", "odd.toml")


def test_each_variable_is_read(processes, tmp_path):
    """An unknown variable is ignored, so only the refusal of a bad value shows it."""
    zmq.auth.create_certificates(tmp_path, "own")
    checks = {}
    for name in {*GOOD, *ALTERNATIVES[0], *ALTERNATIVES[1]} - {"state_dir"}:
        keys = {key: GOOD[key] for key in ("secret_key", "allowed_keys") if "key" in name}
        variables = as_variables(LEAST | keys | {name: "non\tsense"})
        checks[name] = processes.start("run", "--check", env=variables)
    for name, check in checks.items():
        assert check.popen.wait(PATIENCE_S) == 2, name
        assert "sense" in check.stderr or name in check.stderr.lower(), name


def test_the_state_folder_as_a_variable(processes, tmp_path):
    """No value of it is bad enough for --check."""
    settings = {"strain": endpoint(), "publish": endpoint(), "state_dir": "state"}
    processes.serving("run", env=as_variables(settings)).stop()
    assert (tmp_path / "state" / "journal.sqlite").is_file()
