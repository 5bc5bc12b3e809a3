"""The kernels that a scan is given: which of them count, and whether they suit the strain."""

from collections.abc import Sequence
from typing import NamedTuple

from eigenburst.engine.search import AnyKernel
from eigenburst.engine.validation import rate_mismatch
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.values.errors import InputError


class GivenKernel(NamedTuple):
    """`name` stands for it in messages. It is its file, if it has one."""

    name: str
    kernel: AnyKernel


def one_a_search(given: Sequence[GivenKernel]) -> tuple[list[GivenKernel], list[str]]:
    """The last that was given for each search, and a notice of each that is passed over."""
    last = {each.kernel.search: each for each in given}
    notices = [
        f"{each.name}: is not used, since {last[search].name} is for the {search} search too, "
        "and the last kernel counts"
        for each in given
        if each is not last[search := each.kernel.search]
    ]
    return list(last.values()), notices


def check_rates(given: Sequence[GivenKernel], files: Collection) -> None:
    for name, kernel in given:
        if all(file.rate != kernel.bank.rate for file in files.files):
            raise InputError(f"{name}: {rate_mismatch(kernel.bank.rate, files.files[0].rate)}")
    if len({kernel.bank.rate for _, kernel in given}) > 1:
        rates = " and ".join(f"{name} is for {kernel.bank.rate} Hz" for name, kernel in given)
        raise InputError(f"{rates}; train both with the same --sample-rate")
