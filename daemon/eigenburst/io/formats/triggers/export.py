"""Write triggers and the analysed segments, each file whole or not at all."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py

from eigenburst.io.formats.atomic import whole_file
from eigenburst.values.errors import InputError
from eigenburst.values.reports import TriggerSet

from . import ligolw, omicron, text
from .names import GENERATOR, standard_name

_WRITERS: dict[str, Callable[[TriggerSet, Path], None]] = {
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
        if not is_folder and _holds_other_data(path):
            raise InputError(
                f"{path}: holds other data, such as a kernel or strain, which would be lost; "
                "name another file"
            )
        destination = cls(path, (chosen or (".h5",)) if is_folder else named or chosen, is_folder)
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


def _holds_other_data(path: Path) -> bool:
    """Kernels, strain and triggers all end in .h5, so one is easily named for another."""
    with suppress(OSError), h5py.File(path, "r") as file:
        return "triggers" not in file
    return False


def export(found: TriggerSet, destination: Destination) -> list[Path]:
    """The files written: the triggers, and beside them the segments and the account of time."""
    path, suffixes = destination.path, destination.suffixes
    if destination.is_folder:
        path.mkdir(parents=True, exist_ok=True)
        files = {
            path / standard_name(found, suffix): _WRITERS[suffix]
            for suffix in suffixes
            if suffix != ".txt"
        }
        files[path / standard_name(found, ".txt", f"{GENERATOR}_SEGMENTS")] = text.write_segments
        files[path / standard_name(found, ".txt", f"{GENERATOR}_ACCOUNT")] = text.write_account
    else:
        files = {path: _WRITERS[suffixes[0]]}
        if suffixes != (".txt",):
            files[segments_beside(path)] = text.write_segments
    with ExitStack() as drafts:
        for file, write in files.items():
            write(found, drafts.enter_context(whole_file(file)))
    return list(files)


def segments_beside(path: Path) -> Path:
    """Where the analysed segments of a trigger file are."""
    standard = path.with_name(
        path.stem.replace(f"_{GENERATOR}-", f"_{GENERATOR}_SEGMENTS-") + ".txt"
    )
    return (
        standard if f"_{GENERATOR}-" in path.name else path.with_name(f"{path.name}.segments.txt")
    )
