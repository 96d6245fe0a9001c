"""What a program can rely on, as one fact a line: flags, JSON keys, routes and signatures.

A release stores the output of `python tests/surface.py` as `tests/fixtures/surface-VERSION.txt`.
"""

import contextlib
import copy
import dataclasses
import inspect
import re
import shutil
import tempfile
from pathlib import Path

import click
import signals
from bridge.rig import simulated
from surface_exported import c_facts, javascript_facts

import edge_ad
from edge_ad.cli import main
from edge_ad.recordings.sites import SITES_19

FIXTURES = Path(__file__).parent / "fixtures"
CALLS = (
    "predict 901.edf missing.edf --epochs --model format-1.edgead",
    "explain 900.edf --model qeeg",
    "explain missing.edf",
    "stream --port BOARD --duration 6 --model format-1.edgead",
    "stream --board cyton --port ./none",
    "evaluate labels.csv --model format-1.edgead --min-seconds 0",
    "inspect format-2.edgead",
    "audit labels.csv",
    "doctor --port ./none",
    "bench --model lcadnet --epochs 1",
    "bench --model lcadnet --epochs 1 --compare last.json",
    "marks format-3.bdf",
    "predict 900.edf --id P1 --age 70 --sex F --store visits --also theta",
    "history --store visits 1 --set age=71",
    "history --store visits",
)
# The keys of these objects are data, such as sites and groups.
MAPS = {"by_channel", "by_sex", "channel_p_ad", "channels_left_out", "checksums", "groups"}
MAPS |= {"scores", "training.people", "verdicts", "votes"}
JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "text"}


def parameters():
    """Each command's parameters, under every spelling; an argument is named by its place."""
    context = click.Context(main, **main.context_settings)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    found = {}
    for name, command in {"edge-ad": main, **commands}.items():
        command = copy.copy(command)
        vars(command)["_help_option"] = None  # click keeps that of whichever context came first
        own = command.get_params(click.Context(command, parent=context))
        arguments = [each for each in own if isinstance(each, click.Argument)]
        found |= {(name, f"#{place}"): each for place, each in enumerate(arguments, 1)}
        for each in own:
            if each not in arguments:
                found |= {(name, flag): each for flag in each.opts + each.secondary_opts}
    return found


def command_facts():
    for (command, flag), parameter in parameters().items():
        yield f"flag {command} {flag} {'alone' if getattr(parameter, 'is_flag', 0) else 'value'}"
        if parameter.multiple or parameter.nargs == -1:
            yield f"flag {command} {flag} repeats"
        if parameter.required:
            yield f"needs {command} {flag}"
        kind = parameter.type
        limits = [end for end in ("min", "max") if not getattr(kind, f"{end}_open", True)]
        for value in (*getattr(kind, "choices", ()), *(getattr(kind, end) for end in limits)):
            if value is not None:
                yield f"accepts {command} {flag} {value}"


def python_facts():
    yield from (f"python {name}" for name in edge_ad.__all__)
    yield from (f"python InputError is {kind.__name__}" for kind in edge_ad.InputError.__mro__[1:])
    model = edge_ad.load_model()
    yield from (f"python Model.{name}" for name in ("name", "sites") if hasattr(model, name))
    yield from (f"python Result.{field.name}" for field in dataclasses.fields(edge_ad.Result))
    for name in ("EpochResult", "ResultWithEpochs"):
        fields = dataclasses.fields(getattr(edge_ad, name))
        yield from (f"python {name}.{field.name}" for field in fields)
    functions = {name: getattr(edge_ad, name) for name in edge_ad.__all__ if name.islower()}
    others = {"Model.predict": model.predict, "Result": edge_ad.Result}
    yield from signature_facts("python", functions | others)


def transformer_facts():
    """These need scikit-learn."""
    from edge_ad import transformers

    classes = {name: getattr(transformers, name) for name in transformers.__all__}
    yield from (f"sklearn {name}" for name in classes)
    yield from signature_facts("sklearn", classes)


def route_facts():
    """The station's routes, which need the web extra."""
    from edge_ad.station.routes import application

    for rule in application(None, None).wildcard_router.rules:
        path = rule.matcher.regex.pattern.removesuffix("$").replace("([0-9]{1,15})", "NUMBER")
        stem, choices = re.fullmatch(r"([^(]*)\(?(.*?)\)?", path.replace("\\.", ".")).groups()
        for method in ("get", "post", "put", "delete"):
            if path.startswith("/api") and method in vars(rule.target):
                yield from (f"route {method} {stem}{each}" for each in choices.split("|"))


def signature_facts(kind, functions):
    for name, function in functions.items():
        for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
            if each.kind is not each.POSITIONAL_ONLY:
                yield f"{kind} {name} takes {each.name}"
            if each.kind is not each.KEYWORD_ONLY:
                yield f"{kind} {name} takes {each.name} as #{place}"
            if each.default is each.empty:
                yield f"needs {name} {each.name}"
            else:
                yield f"{kind} {name} takes {each.name} = {each.default!r}"


def keys(value, path):
    """The path of every key in a JSON value, and the type of those that are not null."""
    yield path
    if isinstance(value, dict):
        is_map = path.split(".", 1)[-1] in MAPS
        for key, inner in value.items():
            yield from keys(inner, f"{path}.{'*' if is_map else key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif value is not None:
        yield f"{path} {JSON_TYPES[type(value)]}"


def json_facts(folder):
    """Run each command that prints JSON, in `folder`. None of them needs TensorFlow."""
    signals.write_cohort(folder, ["ad", "control"] * 2, seconds=10, first_seed=900, sites=SITES_19)
    samples = signals.eeg(10, 128, SITES_19)
    samples[3] = 0  # so that a site is left out, and the audit has a finding
    signals.write_edf(folder / "901.edf", samples, 128, SITES_19)
    for bundle in FIXTURES.glob("synthetic-format-[12].edgead"):
        shutil.copy(bundle, folder / bundle.name.removeprefix("synthetic-"))
    shutil.copy(FIXTURES / "synthetic-recording-format-3.bdf", folder / "format-3.bdf")
    with contextlib.chdir(folder):
        for call in CALLS:
            command, *arguments = call.split()
            board = simulated("cyton-daisy", samples=signals.eeg(30), speed=50)
            with board if "BOARD" in call else contextlib.nullcontext() as port:
                words = [port if word == "BOARD" else word for word in arguments]
                outcome = signals.edge_ad(command, *words, "--json")
            Path("last.json").write_text(outcome.stdout)
            yield f"exit {outcome.exit_code} {call}"
            for record in signals.records(outcome):
                yield from (f"json {command} {key}" for key in keys(record, record["type"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = {*command_facts(), *python_facts(), *json_facts(Path(scratch))}
    facts |= {*transformer_facts(), *route_facts(), *c_facts(), *javascript_facts()}
    # A key whose type is stated needs no line of its own.
    implied = {fact.rpartition(" ")[0] for fact in facts if fact.startswith("json")}
    print(*sorted(facts - implied), sep="\n")
