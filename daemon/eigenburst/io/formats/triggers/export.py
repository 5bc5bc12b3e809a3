"""Write triggers and the analysed segments, each file whole or not at all."""

import fcntl
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eigenburst.io.formats.atomic import whole_file
from eigenburst.io.formats.kinds import Kind, keep_other_kinds
from eigenburst.values.errors import InputError
from eigenburst.values.reports import TriggerSet

from . import ligolw, omicron, text
from .earlier import plan_takeover
from .names import GENERATOR, segments_beside, standard_name

Writer = Callable[[TriggerSet, Path], None]
_WRITERS: dict[str, Writer] = {
    ".h5": omicron.write_omicron,
    ".hdf5": omicron.write_omicron,
    ".xml": ligolw.write_ligolw,
    ".xml.gz": partial(ligolw.write_ligolw, zipped=True),
    ".csv": text.write_csv,
    ".jsonl": text.write_json_lines,
    ".json": text.write_json_lines,
    ".txt": text.write_segments,
}
SUFFIXES = {"hdf5": ".h5", "ligolw": ".xml", "csv": ".csv", "jsonl": ".jsonl", "segments": ".txt"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    """A file, or a folder in which files get the standard names."""

    path: Path
    suffixes: tuple[str, ...]
    is_folder: bool

    @classmethod
    def of(cls, name: str, formats: tuple[str, ...]) -> "Destination":
        """Checks what it can now, so that a long scan does not fail at its end."""
        path, chosen = Path(name), tuple(dict.fromkeys(SUFFIXES[each] for each in formats))
        named = tuple(suffix for suffix in _WRITERS if path.name.lower().endswith(suffix))
        is_folder = (
            path.is_dir() or name.endswith(("/", os.sep)) or not (path.suffix or path.exists())
        )
        if not is_folder and (len(chosen) > 1 or not (chosen or named)):
            raise InputError(
                f"{path}: needs one format; end it in {', '.join(_WRITERS)}, or name a folder"
            )
        if not is_folder and chosen and named and chosen[0][:2] != named[0][:2]:
            raise InputError(f"{path}: its ending is not that of --format {formats[0]}; change one")
        destination = cls(path, (chosen or (".h5",)) if is_folder else named or chosen, is_folder)
        if not is_folder:
            only_segments = destination.suffixes == (".txt",)
            keep_other_kinds(path, Kind.SEGMENTS if only_segments else Kind.TRIGGERS)
        if any(suffix.startswith(".xml") for suffix in destination.suffixes):
            ligolw.library()
        folder = (
            next(each for each in (path, *path.absolute().parents) if each.exists())
            if is_folder
            else path.parent
        )
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{folder}: is no folder that can be written to; check the path")
        return destination


def export(found: TriggerSet, destination: Destination) -> list[Path]:
    """The files written: the triggers, and beside them the segments and the account of time."""
    path, suffixes = destination.path, destination.suffixes
    if len({trigger.search for trigger in found.triggers}) > 1 and suffixes != (".txt",):
        log.info(
            "%s: a transient that both searches saw has a row from each; "
            "for tools that count rows, such as hveto, select one by the column `search`",
            path,
        )
    if destination.is_folder:
        path.mkdir(parents=True, exist_ok=True)
        with _alone_in(path):
            return _into_folder(found, path, suffixes)
    files = {path: _WRITERS[suffixes[0]]}
    if suffixes != (".txt",):
        files[segments_beside(path)] = text.write_segments
    with ExitStack() as drafts:
        for file, write in files.items():
            write(found, drafts.enter_context(whole_file(file)))
    return list(files)


def _into_folder(found: TriggerSet, folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    plan = plan_takeover(folder, found, has_triggers=suffixes != (".txt",))
    written = []
    with ExitStack() as drafts:
        for each in plan.found, *plan.rest:
            for file, write in _standard_files(each, folder, (*suffixes, *plan.suffixes)).items():
                write(each, drafts.enter_context(whole_file(file)))
                written.append(file)
        plan.set_aside()
    # Last, so that a crash can only leave triggers twice, which the next export mends.
    for file in {*plan.old} - {*written}:
        file.unlink(missing_ok=True)
    if plan.old:
        carried = sum(len(each.triggers) for each in (plan.found, *plan.rest)) - len(found.triggers)
        log.info(
            "%s: took over from %d earlier file(s) of this time, carrying over %d trigger(s)",
            *(folder, len(plan.old), carried),
        )
    return list(_standard_files(plan.found, folder, suffixes))


def _standard_files(found: TriggerSet, folder: Path, suffixes: Iterable[str]) -> dict[Path, Writer]:
    files = {standard_name(found, each): _WRITERS[each] for each in suffixes if each != ".txt"}
    files[standard_name(found, ".txt", f"{GENERATOR}_SEGMENTS")] = text.write_segments
    files[standard_name(found, ".txt", f"{GENERATOR}_ACCOUNT")] = text.write_account
    return {folder / name: write for name, write in files.items()}


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two exports at once would each miss the other's files."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
