import re
from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.skeleton.settings import flag, load_settings
from eigenburst.values.errors import InputError, RunError

_LIVE_ONLY = (
    "publish",
    "http",
    "state_dir",
    "server_key",
    "allowed_keys",
    "save_far",
    "save_limit",
)


@click.command("coincide")
@options.segments_option
@click.option(
    "--background",
    type=Path,
    multiple=True,
    metavar="INPUT",
    help="Take the time slides from these triggers, not from the inputs. Repeat for each detector.",
)
@options.service_options(CoincideSettings)
def command(
    config: Path | None,
    check: bool,
    segments: tuple[tuple[str, Path], ...],
    background: tuple[Path, ...],
    **flags: Any,
) -> None:
    """Find triggers that coincide in two or more detectors.

    Each INPUT is a daemon's endpoint (tcp://... or ipc://...); or else each is a journal, a state
    folder, or a file or folder from `scan -o` or `export`. HDF5 and JSON Lines rank best. The
    output of `scan --json` has no livetime, so it gives no rate without --segments.
    """
    load = partial(load_settings, CoincideSettings, config, flags)
    settings = load()
    live = [
        bool(re.search(r"://|:\d+$", name)) and not Path(name).exists() for name in settings.inputs
    ]
    if any(live):
        from eigenburst.services.coincide.service import Coincide

        if not all(live) or len(set(settings.inputs)) < 2 or segments:
            raise InputError("INPUT: live, give two or more endpoints and no files")
        if background:
            raise InputError("--background: applies to recorded inputs only; leave it out")
        options.check_or_run(Coincide, load, check)
        return
    from eigenburst.analyses.coincidence import recorded_events
    from eigenburst.analyses.skymaps import recorded_maps
    from eigenburst.io.formats.printing import show

    if idle := [name for name in _LIVE_ONLY if getattr(settings, name)] + ["check"] * check:
        raise InputError(f"{flag(idle[0])}: applies to live inputs only; leave it out")
    paths = map(Path, settings.inputs)
    maps = recorded_maps(settings.skymaps, settings.skymap_far, settings.windows)
    events = recorded_events(paths, segments, settings.windows, background)
    for event in maps.mapped(events) if maps else events:
        show(event, settings.json)
    if maps and maps.failures:
        raise RunError(f"--skymaps: {maps.failures} map(s) are missing, but no event is")
