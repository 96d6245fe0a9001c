import re
import shlex
from importlib.metadata import version

import click
import pytest
from signals import edge_ad

from edge_ad.cli import main

COMMANDS = main.list_commands(click.Context(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_has_an_example_whose_options_exist(name):
    _, _, examples = edge_ad(name, "--help").stdout.partition("Example")
    calls = re.findall(rf"edge-ad {name}\b([^|&>\n]*)", examples.partition("Options:")[0])
    assert calls
    command = main.get_command(click.Context(main), name)
    for call in calls:
        command.make_parser(click.Context(command)).parse_args(shlex.split(call, comments=True))


def test_the_version_is_the_installed_one():
    assert edge_ad("--version").stdout == f"edge-ad, version {version('edge-ad')}\n"
