"""Whatever a release offered is still offered. Additions are free; never edit a stored surface."""

from pathlib import Path

import click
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


def test_no_released_command_or_function_needs_a_new_argument():
    old = {fact.split()[1] for fact in released("flag", "python")}
    today = map(str.split, [*surface.command_facts(), *surface.python_facts()])
    needs = {" ".join(words) for words in today if words[0] == "needs" and words[1] in old}
    assert sorted(needs - released("needs")) == []


def test_every_json_key_and_exit_status_is_kept(tmp_path):
    assert sorted(released("json", "exit") - set(surface.json_facts(tmp_path))) == []
