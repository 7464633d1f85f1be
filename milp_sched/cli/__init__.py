"""The `milp-sched` command. Its modules import heavy libraries only inside commands."""

from __future__ import annotations

import gc
import io
import os
import pkgutil
import sys
from importlib import import_module

import click

from milp_sched.errors import InputError
from milp_sched.run.signals import treat_termination_as_ctrl_c
from milp_sched.run.supervisor import work_left_behind

INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error.spell(as_options=True)}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="milp-sched")
def cli() -> None:
    """Machine scheduling: a checked schedule, and how far from optimal it can be.

    Exit status: 0 done; 1 no schedule, or a violation found; 2 bad input.
    """
    # A pipe's code page may lack letters of a name. They are then escaped, as on standard error.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _add_commands() -> None:
    """Every click command in a module of this package is a subcommand."""
    for module in pkgutil.iter_modules(__path__):
        for value in vars(import_module(f"{__name__}.{module.name}")).values():
            if isinstance(value, click.Command):
                cli.add_command(value)


_add_commands()


def main() -> None:
    # The libraries make so many objects that collecting them would take a fifth of a small solve's time.
    gc.set_threshold(100_000)
    treat_termination_as_ctrl_c()
    try:
        cli(prog_name="milp-sched")
    except SystemExit as ending:
        if work_left_behind():  # do not wait for a model build or a solver that overstayed
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        gc.freeze()
        raise
