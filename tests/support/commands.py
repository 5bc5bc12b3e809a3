"""Commands in the test's own process, which saves starting Python."""

from click.testing import CliRunner

from eigenburst.cli import eigenburst


def printed(*arguments):
    """The standard output of a command that must succeed."""
    result = CliRunner().invoke(eigenburst, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
