import json
from pathlib import Path
from typing import Any

import click

from eigenburst.cli.idle_options import WarnsOfRepeats
from eigenburst.cli.options import PATH
from eigenburst.io.formats.atomic import protect


@click.command("inspect", cls=WarnsOfRepeats)
@click.argument("path", type=PATH, metavar="KERNEL")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--plot", type=PATH, metavar="FILE", help="Draw the kernel's filters or maps, and its noise."
)
def command(path: Path, as_json: bool, plot: Path | None) -> None:
    """Show what a kernel holds."""
    from eigenburst.io.formats.kernel_file import describe_kernel, load_kernel
    from eigenburst.io.logs import printable

    kernel = load_kernel(path)
    if plot:
        from eigenburst.analyses.plots.kernel import plot_kernel

        protect(plot, [path])
        plot_kernel(kernel, plot)
    facts = describe_kernel(kernel)
    if as_json:
        print(json.dumps(facts))
    else:
        for name, value in facts.items():
            print(printable(f"{name:<22}{_brief(value)}"))


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_brief(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(_brief, value[:8])) + (" ..." if value[8:] else "")
    return f"{value:.4g}" if isinstance(value, float) else str(value)
