"""The `eigenburst` command.

Each command imports its heavy modules only when it runs, so that `--help` is instant.
"""

import os
import sys
from importlib import import_module

import click

from eigenburst import __version__
from eigenburst.io import logs
from eigenburst.values.errors import InputError, RunError

_COMMANDS = (
    "demo train inspect run replay record simulate listen scan evaluate export bridge "
    "coincide followup alerts keys deploy"
)


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each summary whole, on as many lines as it needs. Click would cut it to one."""
        rows = [
            (name, command.get_short_help_str(limit=sys.maxsize))
            for name, command in sorted(self.commands.items())
            if not command.hidden
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="eigenburst")
@click.option("--traceback", is_flag=True, help="Show a traceback on failure.")
def eigenburst(traceback: bool) -> None:
    """Search gravitational-wave strain for supernova core bounces. Start with `demo`."""


for name in _COMMANDS.split():
    eigenburst.add_command(import_module(f"eigenburst.cli.commands.{name}").command)


def main() -> None:
    # Our matrices are small: BLAS threads would only spin, and take the cores of other jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logs.configure()
    try:
        eigenburst.main(prog_name="eigenburst", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        if "--traceback" in sys.argv:
            raise
        text, status = _explain(error)
        logs.log.error("%s", text)
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        remedy = f" (see `{context.command_path} --help`)" if context else ""
        return " ".join(error.format_message().split()) + remedy, 2
    if isinstance(error, InputError):
        return str(error), 2
    if isinstance(error, RunError | OSError):
        return str(error), 1
    return f"{type(error).__name__}: {error} (`eigenburst --traceback ...` shows where)", 1
