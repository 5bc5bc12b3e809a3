"""Gather what there is to draw for each detector: its triggers, its strain and its kernel."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.formats.kinds import Kind, kind_of
from eigenburst.io.store.folder import NOISE_FILE
from eigenburst.io.store.journal import FILE_NAME
from eigenburst.io.store.look_back import has_look_back, read_look_back
from eigenburst.io.store.lookup import stored_snippet
from eigenburst.values.block import Block
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.reports import Event, Trigger, triggers_of
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Segment
from eigenburst.values.stretches import cut
from eigenburst_kernels import Kernel, Recipe

from .whitening import Whitened, whiten


@dataclass
class Material:
    """One detector's. `triggers` are its part in the candidate, by search."""

    triggers: dict[str, Trigger] = field(default_factory=dict)
    strain: Whitened | None = None
    kernel: Kernel | None = None

    @property
    def recipe(self) -> Recipe:
        return self.kernel.recipe if self.kernel else Recipe()


def gather(
    detectors: Iterable[str],
    candidate: Trigger | Event | None,
    strain: Iterable[Block],
    needed: Segment,
    inputs: Iterable[Path],
    kernels: Mapping[str, Kernel],
) -> tuple[dict[str, Material], list[str]]:
    """And a sentence on each thing that was there but could not be used."""
    found = defaultdict(Material, {name: Material() for name in detectors})
    for trigger in triggers_of(candidate):
        found[detector_of(trigger.channel)].triggers.setdefault(trigger.search, trigger)
    journals = [journal for path in inputs for journal in _journals(path)]
    kept = (_look_back(each.parent, needed) for each in journals if has_look_back(each.parent))
    blocks, problems = _by_detector([strain, *kept], needed)
    for name in sorted({*found, *blocks}):
        own = found[name]
        own.kernel = kernels.get(name)
        for journal in journals:
            try:
                _take_from_journal(own, journal)
            except InputError as error:
                problems.append(f"{name}: a journal or its kernel was of no use: {error}.")
        if name in blocks:
            try:
                own.strain = whiten(blocks[name], own.recipe)
            except ValueError as error:
                problems.append(f"{name}: the strain cannot be whitened, since {error}.")
    return dict(sorted(found.items())), problems


def _look_back(state_dir: Path, needed: Segment) -> Iterator[Block]:
    yield from read_look_back(state_dir, *needed)


def _by_detector(
    sources: list[Iterable[Block]], needed: Segment
) -> tuple[dict[str, list[Block]], list[str]]:
    """Of each detector, the first channel that comes. A source is used up to any fault in it."""
    kept: dict[str, list[Block]] = {}
    problems = []
    for source in sources:
        try:
            for block in source:
                if len((part := cut(block, *needed)).samples):
                    own = kept.setdefault(detector_of(block.channel), [])
                    if not own or own[0].channel == block.channel:
                        own.append(part)
                    else:
                        problems.append(f"{block.channel} is not shown, since {own[0].channel} is.")
        except (InputError, RunError, OSError) as error:
            problems.append(f"Some strain could not be read: {error}.")
    return kept, list(dict.fromkeys(problems))


def _journals(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.rglob(FILE_NAME))
    return [path] if kind_of(path) == Kind.JOURNAL else []


def _take_from_journal(own: Material, journal: Path) -> None:
    """A journal that holds a bounce trigger has that detector's latest kernel beside it."""
    for search, trigger in own.triggers.items():
        if snippet := stored_snippet(journal, trigger):
            own.triggers[search] = replace(trigger, snippet=snippet)
            saved = journal.with_name(NOISE_FILE)
            if search == BOUNCE and not own.kernel and saved.exists():
                own.kernel = kernel if isinstance(kernel := load_kernel(saved), Kernel) else None
