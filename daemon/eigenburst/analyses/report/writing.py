"""Write the report on an answer into a folder."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from eigenburst.analyses.followup.sentence import as_json
from eigenburst.io.formats.atomic import whole_file
from eigenburst.io.formats.kinds import Kind, keep_other_kinds
from eigenburst.network.sites import Windows
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import Answer
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError, RunError
from eigenburst_kernels import Kernel

from .rendering import Extras, render

HTML_NAME, JSON_NAME = "report.html", "report.json"


def write_report(
    folder: Path,
    answer: Answer,
    *,
    strain: Iterable[Block] = (),
    inputs: Iterable[Path] = (),
    kernels: Mapping[str, Kernel] | None = None,
    windows: Windows | None = None,
    history: Sequence[Alert] = (),
    notes: Sequence[str] = (),
) -> Path:
    """Write `report.html` and `report.json`, each whole or not at all, and give the first's path.

    Parameters
    ----------
    strain
        Raw strain of any of the detectors. Only that within `rendering.strain_needed` is kept.
    inputs
        What the answer was made from. Journals among them give the triggers' snippets, and state
        folders their kernels and look-backs.
    kernels
        Bounce kernels by detector, for the best waveform.
    windows
        The light times in force, if they are not the built-in ones. The sky map depends on them.
    history
        The notices of the alert's series, oldest first.
    notes
        Anything else that the reader should know, such as why some strain could not be fetched.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the report's folder ({error.strerror}); name another"
        ) from error
    for name in HTML_NAME, JSON_NAME:
        keep_other_kinds(folder / name, Kind.REPORT)
    extras = Extras(
        strain=strain, inputs=inputs, kernels=kernels or {}, windows=windows, notes=notes
    )
    # Both are made before either is written, so that the two stay of one revision.
    texts = {
        HTML_NAME: render(answer, extras, history),
        JSON_NAME: as_json(answer) + "\n",
    }
    try:
        with ExitStack() as drafts:
            for name, text in texts.items():
                drafts.enter_context(whole_file(folder / name)).write_text(text, "utf-8")
    except OSError as error:
        raise RunError(f"{folder}: the report cannot be written ({error.strerror})") from error
    return folder / HTML_NAME
