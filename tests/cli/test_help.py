import pkgutil
import re
import shlex
from importlib.metadata import version

import click
import pytest
from signals import edge_ad

from edge_ad.cli import commands, main

COMMANDS = main.list_commands(click.Context(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_has_an_example_whose_options_exist(name):
    _, _, examples = edge_ad(name, "--help").stdout.partition("Example")
    calls = re.findall(rf"edge-ad {name}\b([^|&>\n]*)", examples.partition("Options:")[0])
    assert calls
    command = main.get_command(click.Context(main), name)
    for call in calls:
        command.make_parser(click.Context(command)).parse_args(shlex.split(call, comments=True))


def test_the_help_lists_every_command_once_under_its_reader():
    text = edge_ad("--help").stdout
    listed = re.findall(r"^  ([a-z]+)  ", text.partition("To screen people:")[2], re.MULTILINE)
    assert sorted(listed) == sorted(each.name for each in pkgutil.iter_modules(commands.__path__))
    assert "\n  quantize " in text.partition("To train models:")[2]


def test_the_version_is_the_installed_one():
    assert edge_ad("--version").stdout == f"edge-ad, version {version('edge-ad')}\n"
