"""The manual's commands, Python and recipe are run as written, on synthetic files."""

import doctest
import glob
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
from bridge.rig import simulated, usb_port
from msgspec.structs import replace
from serial.tools import list_ports
from signals import edge_ad, eeg, write_cohort, write_edf

import edge_ad as package
from edge_ad.cli import main
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.bundle import read_bundle
from edge_ad.runtime.catalog import find_bundle
from edge_ad.runtime.result import VERDICTS
from edge_ad.training import recipe_files as recipe
from firmware_bridge.protocols.cyton import PACKET_RATE, USUAL_WIRING

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])
# Their arguments are checked here, and tests of their own run them.
ONLY_PARSED = {
    "fetch": "downloads",
    "reproduce": "takes an hour",
    "serve": "never ends",
    "simulate": "never ends",
}
# These pages train a network, which takes minutes. A shipped bundle stands in for what they make.
TRAIN_FOR_LONG = ("README.md", "tutorial.md")


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


def lines_of(page):
    return [line for block in blocks(page, "sh", "") for line in block.splitlines()]


def commands(page):
    calls = (line.rstrip("& ") for line in lines_of(page) if line.startswith("edge-ad "))
    return [shlex.split(call, comments=True)[1:] for call in calls]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the manual's examples name."""
    folder = tmp_path_factory.mktemp("manual")
    table = write_cohort(folder, ["ad", "control"] * 5, seconds=24, sites=SITES_19)
    for name in ("ds004504", "my-study"):
        (folder / name).mkdir()
        write_cohort(folder / name, ["ad", "control"] * 2, seconds=10)
    table.rename(folder / "my-cohort.csv")
    write_edf(folder / "rest.edf", eeg(24, 128, SITES_19, seed=99), 128, SITES_19)
    (folder / "healthy").mkdir()
    for seed in range(4):
        write_edf(folder / "healthy" / f"{seed}.bdf", eeg(20, 128, seed=seed), 128)
    sites = ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "Cz", "O1", "O2")
    np.savetxt(folder / "rest.csv", eeg(10, 128, sites).T, "%.2f", ",")
    shutil.copytree(ROOT / "models", folder / "models")
    shutil.copy(ROOT / "models" / "lcadnet.edgead", folder / "mine.edgead")
    (folder / "runs" / "mine").mkdir(parents=True)
    return folder


@pytest.fixture
def newcomer(files, tmp_path, monkeypatch):
    """A folder with those files, on a computer that has no board and trains briefly."""
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))  # an empty history
    load = recipe.load_recipe

    def brief(*arguments):
        whole = load(*arguments)
        members = [replace(m, fit=replace(m.fit, pass_examples=2560)) for m in whole.members]
        return replace(whole, members=tuple(members), rounds=1)

    monkeypatch.setattr(recipe, "load_recipe", brief)


def run(arguments, monkeypatch):
    words = [each for word in arguments for each in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
    if words[0] == "bench":
        return edge_ad(*words, "--epochs", 1)
    if words[0] not in ("stream", "doctor"):
        return edge_ad(*words)
    if words[0] == "stream" and not {"--duration", "--until-confident"} & set(words):
        words += ["--duration", "25"]  # in place of Ctrl-C
    with simulated("cyton-daisy", samples=eeg(130, PACKET_RATE, USUAL_WIRING), speed=100) as port:
        monkeypatch.setattr(list_ports, "comports", lambda: [usb_port(port)])
        return edge_ad(
            *(port if word in ("/dev/ttyUSB0", "/tmp/board") else word for word in words)
        )


def named(pages):
    for page in pages:
        trains = any(words[0] in ("train", "quantize", "evaluate") for words in commands(page))
        yield pytest.param(page, id=page.name, marks=[pytest.mark.train] * trains)


@pytest.mark.parametrize(
    "page", [*named(page for page in PAGES if commands(page) and page.name != "own-network.md")]
)
def test_a_pages_commands_succeed_in_order(page, newcomer, monkeypatch):
    for name, *arguments in commands(page):
        if name in ONLY_PARSED or (page.name in TRAIN_FOR_LONG and name in ("train", "quantize")):
            # Raises for an unknown option, a bad value or a missing argument.
            main.get_command(click.Context(main), name).make_context(name, arguments)
        else:
            outcome = run([name, *arguments], monkeypatch)
            assert outcome.exit_code == 0, (name, arguments, outcome.output)


@pytest.mark.train  # for scikit-learn
def test_the_python_examples_run(newcomer, capsys):
    for example in blocks(ROOT / "docs" / "python.md", "python"):
        exec(example, {})
    printed = capsys.readouterr().out
    assert "control-like" in printed
    assert "The norms rest on" in printed


@pytest.mark.train
@pytest.mark.parametrize(
    "name",
    [*(name for name in package.__all__ if name.islower()), "Model.predict", "transformers"],
)
def test_each_public_function_has_an_example_that_runs(name, newcomer):
    public = pkgutil.resolve_name(f"edge_ad.{name}")
    example = doctest.DocTestParser().get_doctest(public.__doc__, {"edge_ad": package}, name, "", 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


@pytest.mark.train
def test_the_worked_example_goes_from_keras_to_a_stream(newcomer, monkeypatch):
    page = ROOT / "docs" / "own-network.md"
    network, *others = blocks(page, "python")
    exec(network, {})
    for arguments in commands(page):
        outcome = run(arguments, monkeypatch)
        assert outcome.exit_code == 0, (arguments, outcome.output)
        assert arguments[0] != "stream" or "Model own " in outcome.stdout
    for example in others:
        exec(example, {})


def test_the_command_reference_is_current():
    script = runpy.run_path(ROOT / "scripts" / "checks" / "command_reference.py")
    stored = script["PAGE"].read_text(encoding="utf-8")
    assert stored == script["reference"](), "Run python scripts/checks/command_reference.py"


def test_the_counts_of_verdicts_are_the_default_bundle_s():
    scores = read_bundle(find_bundle("default")).manifest.scores
    older, younger = ("ds004504", "valladolid"), ("eegmat", "mumtaz", "bissau")
    rows = [(older, "ad"), (older, "control"), (younger, "control"), (("lowcost",), "control")]
    readme = (ROOT / "README.md").read_text()
    for cohorts, group in rows:
        counts = [sum(scores[name]["verdicts"][group][v] for name in cohorts) for v in VERDICTS]
        cells = " . ".join(map(str, counts))
        assert re.search(rf"^. {sum(counts)} [\w ,]+ . {cells} .$", readme, re.MULTILINE)


def test_the_example_recipe_loads(tmp_path):
    (text,) = blocks(ROOT / "docs" / "training.md", "toml")
    (tmp_path / "example.toml").write_text(text)
    assert recipe.load_recipe(str(tmp_path / "example.toml")).frontend.epoch_seconds == 2


@pytest.mark.parametrize(
    "page",
    [*PAGES, *ROOT.glob("docs/*/*.md"), *ROOT.glob("calibration/*.md"), *ROOT.glob("models/*.md")],
    ids=lambda page: page.name,
)
def test_every_link_script_and_make_target_exists(page):
    text = page.read_text()
    for target, anchor in re.findall(r"(?:\]\(|src=\")(?!https?:)([^)#\"]*)#?([^)\"]*)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
    assert all((ROOT / name).is_file() for name in re.findall(r"scripts/[\w/-]+\.\w+", text))
    makefiles = [ROOT / "Makefile", *ROOT.glob("edge_ad/export/templates/*Makefile*")]
    targets = " ".join(re.findall(r"\.PHONY:(.*)", "".join(map(Path.read_text, makefiles)))).split()
    assert set(re.findall(r"(?:^|`)make ([\w-]+)(?=`| +#)", text, re.MULTILINE)) <= set(targets)
