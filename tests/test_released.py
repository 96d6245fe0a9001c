"""Whatever a release offered is still offered. Additions are free; never edit a stored surface."""

from importlib.util import find_spec
from pathlib import Path

import click
import pytest
import surface

RELEASED = {
    fact
    for path in (Path(__file__).parent / "fixtures").glob("surface-*.txt")
    for fact in path.read_text().splitlines()
}


def released(*kinds):
    facts = {fact for fact in RELEASED if fact.split()[0] in kinds}
    assert facts
    return facts


def new_needs(today, *kinds):
    """The arguments that something released did not need then, and needs now."""
    old = {fact.split()[1] for fact in released(*kinds)}
    needs = {fact for fact in today if fact.startswith("needs ") and fact.split()[1] in old}
    return sorted(needs - released("needs"))


def test_every_command_and_flag_is_kept():
    assert sorted(released("flag") - set(surface.command_facts())) == []


def test_every_choice_and_limit_is_still_accepted():
    parameters, refused = surface.parameters(), []
    for fact in sorted(released("accepts")):
        _, command, flag, value = fact.split()
        try:
            parameters[command, flag].type(value)
        except click.BadParameter:
            refused.append(fact)
    assert refused == []


def test_every_python_name_and_argument_is_kept():
    assert sorted(released("python") - set(surface.python_facts())) == []


@pytest.mark.train  # for scikit-learn
def test_every_transformer_and_its_arguments_are_kept():
    today = set(surface.transformer_facts())
    assert sorted(released("sklearn") - today) == []
    assert new_needs(today, "sklearn") == []


@pytest.mark.skipif(not find_spec("tornado"), reason="needs the web extra")
def test_every_route_is_kept():
    assert sorted(released("route") - set(surface.route_facts())) == []


def test_the_c_headers_keep_every_function_field_and_constant():
    assert sorted(released("c") - set(surface.c_facts())) == []


def test_the_javascript_module_keeps_every_function_and_field():
    """`scripts/build-web.sh --check` holds the declarations to the module."""
    assert sorted(released("js") - set(surface.javascript_facts())) == []


def test_no_released_command_or_function_needs_a_new_argument():
    today = [*surface.command_facts(), *surface.python_facts(), *surface.c_facts()]
    assert new_needs(today, "flag", "python", "c") == []


def test_every_json_key_and_exit_status_is_kept(tmp_path):
    assert sorted(released("json", "exit") - set(surface.json_facts(tmp_path))) == []
