"""Writes docs/commands.md from each command's --help."""

from pathlib import Path

import click

from edge_ad.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
HEAD = """\
<!-- Written by scripts/checks/command_reference.py. Edit the commands' help, not this file. -->
# Commands

This is what `edge-ad COMMAND --help` prints. [Formats](formats.md) has exit statuses and JSON.
"""


def reference() -> str:
    """The page, which is the same in any terminal."""
    root = click.Context(main, info_name="edge-ad", terminal_width=100)
    links, sections = [], []
    for name in main.list_commands(root):
        if command := main.get_command(root, name):
            text = command.get_help(click.Context(command, root, name, help_option_names=[]))
            links.append(f"[{name}](#{name})")
            sections.append(f"## {name}\n\n```text\n{text}\n```\n")
    return "\n".join([HEAD, ",\n".join(links) + "\n", *sections])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
