"""The command `serve`."""

from __future__ import annotations

import sys

import click


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), help="The port.  [default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve(port: int | None, no_browser: bool) -> None:
    """Plan in a browser: open a workbook, solve, read the plan, and plan again."""
    from milp_sched.web.server import listening

    with listening(port or 0) as listener:
        click.echo(f"The page is at {listener.address}")
        click.echo("It works on this computer only. Ctrl-C closes it, and with it any plan not downloaded.")
        if sys.stdout.isatty() and not no_browser:
            click.launch(listener.ticket)
        listener.server.run()
