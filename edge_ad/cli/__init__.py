"""The `edge-ad` command.

Each public module here is one subcommand, exposed as `command`. They import the heavy libraries
inside their functions, so that `--help` stays instant.
"""

import importlib
import pkgutil
from typing import Any

import click

from edge_ad.cli._completion import extend_completion
from edge_ad.cli._output import note
from edge_ad.errors import InputError
from firmware_bridge.errors import DeviceError, SettingsError


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (DeviceError, InputError, SettingsError) as error:
            note(f"Error: {error}")
            ctx.exit(3 if isinstance(error, DeviceError) else 2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="edge-ad", prog_name="edge-ad")
def main() -> None:
    """Screen resting EEG for signs of Alzheimer's disease.

    A research tool, not a medical device: no result is a diagnosis.

    \b
    Example:
      edge-ad demo
      edge-ad predict --help

    \b
    Tab completion (for zsh or fish, zsh_source or fish_source):
      eval "$(_EDGE_AD_COMPLETE=bash_source edge-ad)"
    """


extend_completion()
