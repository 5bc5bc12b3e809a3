import click

from eigenburst.cli import options


@click.command("demo")
@click.option("--keep", is_flag=True, help="Leave it running, to look at the status page.")
@click.option(
    "--http", type=options.ADDRESS, help="Serve the status page here. Default: a free port."
)
def command(keep: bool, http: tuple[str, int] | None) -> None:
    """Run the whole system on simulated data."""
    from eigenburst.services.demo import run_demo

    run_demo(keep, http)
