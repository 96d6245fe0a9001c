"""Writes docs/commands.md from each command's --help."""

from pathlib import Path

import click

from edge_ad.cli import BY_READER, main

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
HEAD = """\
<!-- Written by scripts/checks/command_reference.py. Edit the commands' help, not this file. -->
# Commands

This page shows what `edge-ad COMMAND --help` prints. [Formats](formats.md) describes the exit
statuses and the JSON output.
"""


def reference() -> str:
    """The page, which is the same in any terminal."""
    root = click.Context(main, info_name="edge-ad", terminal_width=100)
    links = [
        f"- {reader}: {', '.join(f'[{name}](#{name})' for name in names)}\n"
        for reader, names in BY_READER.items()
    ]
    sections = []
    for name in main.list_commands(root):
        if command := main.get_command(root, name):
            text = command.get_help(click.Context(command, root, name, help_option_names=[]))
            sections.append(f"## {name}\n\n```text\n{text}\n```\n")
    return "\n".join([HEAD, "".join(links), *sections])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
