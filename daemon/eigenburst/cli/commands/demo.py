import click

from eigenburst.cli import options


@click.command("demo")
@click.option("--keep", is_flag=True, help="Leave it running, for the status pages and a drill.")
@click.option(
    "--http", type=options.ADDRESS, help="Serve H1's status page here. Default: a free port."
)
def command(keep: bool, http: tuple[str, int] | None) -> None:
    """Run the whole system on two simulated detectors, with glitches and supernovae."""
    from eigenburst.services.demo.run import run_demo

    run_demo(keep, http)
