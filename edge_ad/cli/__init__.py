"""The `edge-ad` command."""

import atexit
import gc
import importlib
import os
from typing import Any

import click

from edge_ad import __version__
from edge_ad.cli import commands
from edge_ad.cli.output import checked_output, note
from edge_ad.errors import InputError
from firmware_bridge.errors import DeviceError, SettingsError

# Each name is a module of `commands`. They are in the order in which one meets them.
BY_READER = {
    "To screen people": (
        *("demo", "doctor", "stream", "serve", "predict"),
        *("marks", "explain", "history", "calibrate", "norms"),
    ),
    "To build a device": ("export", "simulate", "bench", "inspect"),
    "To train models": ("fetch", "audit", "train", "quantize", "evaluate", "reproduce"),
}


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Searching what the imports leave for cycles, again and again and then at exit, is a sixth
        # of a short screening. Full collections come about as often as by default.
        gc.set_threshold(20_000, 1, 1)
        atexit.register(gc.freeze)
        if any(name.endswith("_COMPLETE") for name in os.environ):  # as a shell asks click
            from edge_ad.cli.completion import extend_completion

            extend_completion()
        return super().__call__(*args, **kwargs)

    # CPython keeps frames in small chunks, and maps one anew whenever a call crosses the end of
    # another: thousands of times in nested imports. One large frame brings a chunk with room left.
    __call__.__code__ = __call__.__code__.replace(co_stacksize=2**14)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for names in BY_READER.values() for name in names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for reader, names in BY_READER.items():
            rows = [
                (name.ljust(width), command.get_short_help_str(limit=80))
                for name in names
                if (command := self.get_command(ctx, name))
            ]
            with formatter.section(reader):
                formatter.write_dl(rows)
        with formatter.section("To work on the code"):
            formatter.write_text("Run `make test` in a clone, and read docs/contributing.md.")

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with checked_output():
                return super().invoke(ctx)
        except (DeviceError, InputError, SettingsError) as error:
            note(f"Error: {error}")
            ctx.exit(3 if isinstance(error, DeviceError) else 2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="edge-ad")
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
