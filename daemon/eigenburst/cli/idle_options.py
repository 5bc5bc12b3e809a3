"""Warn of options that were typed but change nothing. Released command lines must still run."""

from collections import Counter
from collections.abc import Iterable

import click

from eigenburst.io.logs import log

from .options import Options


class WarnsOfRepeats(click.Command):
    """click keeps the last value of an option that is given twice, and says nothing."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(typed).items():
            if count > 1 and isinstance(option, click.Option) and not option.multiple:
                name = "/".join([option.opts[-1], *option.secondary_opts])
                log.warning("%s: is given %d times, and only the last counts", name, count)
        return super().parse_args(ctx, args)


def is_typed(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


def warn_if_typed(names: Iterable[str], reason: str) -> None:
    """`names` are those of the running command's parameters."""
    context, names = click.get_current_context(), set(names)
    for option in context.command.params:
        if option.name in names and is_typed(option.name):
            log.warning("%s: %s", option.opts[-1], reason)


def warn_of_catalogue_distance(given: Options) -> None:
    if not given["catalog"] and given["catalog_distance"] != 10:
        warn_if_typed(
            ["catalog_distance"],
            "without --catalog it rescales the built-in waveforms, which are for 10 kpc, and so "
            "every distance; leave it out unless you mean that",
        )
