"""The public C interface: the answers that Python gives, and errors for plans that are damaged."""

import struct
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from core import library
from core.library import Screener
from core.spoiling import WIRINGS, in_blocks_of, spoiled
from msgspec.structs import replace
from signals import VECTOR_PATHS, eeg

from edge_ad import InputError, load_model
from edge_ad.core import Unsupported
from edge_ad.core.plan import PlanWriter
from edge_ad.frontend.quality import CAUSES, named_faults
from edge_ad.runtime.manifest import LocalCalibration
from edge_ad.runtime.plans import whole_plan
from edge_ad.runtime.screening import Screening

pytestmark = pytest.mark.skipif(not VECTOR_PATHS, reason="no compiler, so no core")

FIXTURES = Path(__file__).parents[1] / "fixtures"
PAIR = ("O1", "O2")
model_named = cache(load_model)


def assert_screens_as_python(model, source):
    screening = Screening(model, source)
    screener = Screener(whole_plan(model.bundle, source.sfreq, source.ch_names, source.rails))
    assert screener.sites == screening.model.sites
    selection, picks = screening.frontend.selection, screening.frontend.picks
    marked = [(*span, picks[row]) for row, spans in selection.marked.items() for span in spans]
    screener.leave_out([*marked, *((*span, -1) for span in selection.skipped)])
    blocks = source.blocks(range(len(source.ch_names)))
    epochs = [epoch for block in blocks for epoch in screener.push(*block)]

    for ours, theirs in zip(epochs, screening.epochs(), strict=True):
        index, start, p_ad, rejected, faults, votes = ours
        assert (index, start, p_ad, CAUSES[rejected]) == (
            theirs.index,
            theirs.start,
            theirs.p_ad,
            theirs.rejected,
        )
        assert named_faults(screener.sites, faults) == theirs.channels_left_out
        pairs = zip(screener.sites, votes, strict=True)
        assert {site: model.manifest.classes[v] for site, v in pairs if v >= 0} == theirs.votes
    ours, theirs = screener.result(), screening.result()
    assert (library.VERDICTS[ours.verdict], ours.p_ad) == (theirs.verdict, theirs.p_ad)
    assert (ours.low, ours.high) == theirs.interval
    assert (ours.epochs_used, ours.epochs_rejected) == (theirs.epochs_used, theirs.epochs_rejected)
    assert ours.clean_seconds == theirs.clean_seconds
    assert ours.reasons.bit_count() == len(theirs.reasons)
    assert (ours.waits_for == 0) == (screening.evidence.obstacle() is None)


@pytest.mark.parametrize(
    "name", ["default", "default-8", "theta", "spectral", "mobilenetv2", "lcadnet", "lcadnet-power"]
)
def test_each_kind_of_model_runs_from_samples_to_verdict(name):
    assert_screens_as_python(model_named(name), spoiled(7, "cap", 125))


@pytest.mark.parametrize("wiring", WIRINGS)
def test_any_wiring_in_small_blocks(wiring):
    source = in_blocks_of(spoiled(len(wiring), wiring, 173.61), 50)
    assert_screens_as_python(model_named("default"), source)


def test_a_users_bundle_with_several_members_and_local_calibration():
    first, second = (
        model_named("spectral").bundle,
        load_model(FIXTURES / "synthetic-format-1.edgead").bundle,
    )
    (head,), (shared,) = first.manifest.members, second.manifest.members
    moved = [replace(n, graph=f"b{n.graph}", scaling=f"b{n.scaling}") for n in shared.networks]
    members = (head, replace(shared, networks=tuple(moved), weight=2.0))
    manifest = replace(
        first.manifest,
        members=members,
        local_calibration=LocalCalibration(offset=0.7, recordings=9),
    )
    files = {**first.files, **{f"b{name}": content for name, content in second.files.items()}}
    model = model_named("spectral").with_bundle(first._replace(manifest=manifest, files=files))
    assert_screens_as_python(model, spoiled(7))


def test_single_precision_frames_give_the_same():
    samples = (eeg(20, sites=PAIR) + 4000).astype(np.float32)
    plan = whole_plan(model_named("default").bundle, 250, PAIR)
    assert Screener(plan).push(samples) == Screener(plan).push(samples.astype(np.float64)) != []


def test_before_any_epoch_there_is_no_probability():
    result = Screener(whole_plan(model_named("default").bundle, 250, PAIR)).result()
    assert (result.verdict, result.reasons, np.isnan(result.p_ad)) == (0, 1, True)


@pytest.mark.parametrize("name", ["pbp", "qeeg"])
def test_a_model_that_needs_python_has_no_plan(name):
    with pytest.raises(Unsupported, match=name):
        whole_plan(model_named(name).bundle, 250, WIRINGS["cap"])


def test_too_low_a_rate_has_no_plan():
    with pytest.raises(InputError, match="too low"):
        whole_plan(model_named("default").bundle, 60, PAIR)


@pytest.fixture(scope="module")
def plan():
    return whole_plan(model_named("default").bundle, 95, PAIR)


def signed(plan):
    return plan[:8] + struct.pack("<I", zlib.adler32(plan[12:])) + plan[12:]


def test_one_byte_too_little_memory_is_an_error(plan):
    assert Screener(plan, spare=-1).status == library.TOO_LITTLE_MEMORY
    assert Screener(plan).status == library.OK


def test_a_plan_out_of_line_or_of_another_version_is_named_as_such(plan):
    assert (
        Screener(np.frombuffer(bytes(4) + plan, "u1").copy()[4:]).status == library.MISALIGNED_PLAN
    )
    assert Screener(plan[:4] + struct.pack("<i", 2) + plan[8:]).status == library.OTHER_VERSION


def test_a_changed_byte_or_length_is_damage(plan):
    rng = np.random.default_rng(0)
    for place in [0, 8, *rng.integers(12, len(plan), 100)]:
        changed = plan[:place] + bytes([plan[place] ^ rng.integers(1, 256)]) + plan[place + 1 :]
        assert Screener(changed).status == library.DAMAGED_PLAN
        assert Screener(plan[:place]).status == library.DAMAGED_PLAN
        assert Screener(signed(plan[: max(place, 12)])).status == library.DAMAGED_PLAN
    assert Screener(signed(plan + bytes(4))).status == library.DAMAGED_PLAN


@pytest.mark.parametrize("name", ["default", "mobilenetv2", "lcadnet-power"])
def test_any_field_may_be_wrong_under_a_right_checksum(name, monkeypatch):
    """It is refused, or runs to the end. Under the sanitizers, this finds what a loader lets by."""
    places, append = set(), PlanWriter._append

    def note_fields(writer, content, alignment):
        append(writer, content, alignment)
        end = len(writer._content)
        if alignment == 4 and writer._content.startswith(bytes(12)):
            places.update(range(max(12, end - len(content)), end, 4))

    monkeypatch.setattr(PlanWriter, "_append", note_fields)
    bundle = model_named(name).bundle
    (member,) = bundle.manifest.members
    manifest = replace(bundle.manifest, members=(replace(member, networks=member.networks[:1]),))
    whole = whole_plan(bundle._replace(manifest=manifest), 125, PAIR)
    samples, statuses = eeg(11, 125, PAIR), set()
    for place in sorted(places):
        (value,) = struct.unpack_from("<i", whole, place)
        for wrong in {0, -1, value - 1, value + 1, value // 2, 2**31 - 2, 0x7F7FFFFF}:
            screener = Screener(
                signed(whole[:place] + struct.pack("<i", wrong) + whole[place + 4 :])
            )
            statuses.add(screener.status)
            if screener.status == library.OK:
                screener.push(np.resize(samples, (screener.layout.n_channels, samples.shape[1])))
                screener.result()
    assert len(places) > 100
    assert statuses >= {library.OK, library.DAMAGED_PLAN}
