"""Any sites under any references, against the potentials that the traces were made from."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import eeg, front_end, recording

from edge_ad.errors import InputError
from edge_ad.frontend.labels import find_wiring
from edge_ad.frontend.scalp import own_average, positions
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import ALL_SITES, SITES_16
from firmware_bridge.scalp import OLDER_NAMES

pytestmark = pytest.mark.usefixtures("each_engine")

ANY = FrontEndSettings(montage="any")
AT = dict(zip(SITES_16, eeg(5), strict=True)) | dict(
    zip(["A1", "A2"], eeg(5, seed=1), strict=False)
)
LEFT = [site for site in SITES_16 if int(site[-1]) % 2]
CHAINS = ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
BANANA = [f"{a}-{b}" for chain in CHAINS for a, b in pairwise(chain.split())]
EARS = [f"{site}-A{1 if site in LEFT else 2}" for site in SITES_16]


def epoch_of(labels, flat=(), settings=ANY):
    rows = [AT[first] - sum(AT[r] for r in rest) for first, *rest in (n.split("-") for n in labels)]
    samples = np.array(rows) * ~np.isin(labels, flat)[:, None]
    frontend = front_end(settings, recording(samples, ch_names=labels))
    (epoch,) = frontend.epochs()
    return epoch, dict(zip(frontend.settings.sites, epoch.signal, strict=True))


def assert_same(found, expected):
    for site, row in expected.items():
        np.testing.assert_allclose(found[site], row, atol=1e-3, err_msg=site)


def test_the_sites_lie_where_mne_has_them():
    import mne

    known = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    known = {OLDER_NAMES.get(name, name): point for name, point in known.items()}
    shared = [site for site in ALL_SITES if site in known]
    # MNE's sphere has the ears on its equator, where ours has the rim of the cap.
    theirs = np.array([known[site] / np.linalg.norm(known[site]) for site in shared])
    down = 1.25 * np.arccos(theirs[:, 2].clip(-1, 1))
    around = np.arctan2(theirs[:, 0], theirs[:, 1])
    expected = np.c_[np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
    assert len(shared) > 65
    assert np.linalg.norm(positions(shared) - expected, axis=1).max() < 0.15


@pytest.mark.parametrize("labels", [BANANA, EARS, [*BANANA, BANANA[3]]])
def test_chains_and_ipsilateral_ears_give_each_side_against_its_own_average(labels):
    assert_same(epoch_of(labels)[1], epoch_of(LEFT)[1])


@pytest.mark.parametrize(
    "labels",
    [
        [f"{site}-A1" for site in SITES_16],
        [f"{site}-C3" for site in SITES_16 if site != "C3"],
        [*SITES_16, "O1-O2"],
        [*EARS, "A2-A1"],
        [*SITES_16[:-1], "O2-O1"],
        list(SITES_16[::-1]),
    ],
)
def test_one_group_is_the_average_reference_however_it_was_recorded(labels):
    assert_same(epoch_of(labels)[1], epoch_of(SITES_16, settings=FrontEndSettings())[1])


@given(st.sets(st.sampled_from(SITES_16), min_size=1, max_size=14))
def test_a_flat_site_is_the_same_as_a_missing_one(lost):
    flat, without = epoch_of(SITES_16, list(lost)), epoch_of([s for s in SITES_16 if s not in lost])
    assert flat[0].rejected == without[0].rejected
    if not without[0].rejected:
        assert_same(flat[1], without[1])


def test_a_chain_goes_round_a_broken_trace():
    epoch, found = epoch_of(BANANA, ["F7-T3"])
    assert epoch.good.all()
    assert_same(found, epoch_of(LEFT)[1])


def test_two_sites_on_their_own_ears_keep_those_references():
    np.testing.assert_array_equal(own_average((0, 1, -1)), np.diag([1, 1, 0]))
    assert not epoch_of(["O1-A1", "O2-A2"])[0].rejected


def test_a_site_named_twice_is_left_out_and_named():
    wiring = find_wiring(["O1", "T3", "T7", "O2"])
    assert wiring.sites == ("O1", "O2")
    assert "T3" in wiring.notes()[0]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["O1", "ECG"], "two or more electrodes, and finds O1"),
        (["1", "2", "3"], "--channels"),
        (["T3", "T7", "O1"], "same electrode"),
        ([f"{letter}{n}" for letter in "ABCD" for n in range(1, 33)], "cap numbers"),
    ],
)
def test_too_few_sites_are_refused_with_the_cause(labels, cause):
    with pytest.raises(InputError, match=cause):
        find_wiring(labels)


def test_a_blink_costs_a_headband_its_forehead_and_not_its_ears():
    sites = ["TP9", "AF7", "AF8", "TP10"]
    samples = eeg(5, sites=sites) / 2
    samples[1:3] += 220 * np.exp(-(((np.arange(1250) - 600) / 25) ** 2))
    (epoch,) = front_end(ANY, recording(samples, ch_names=sites)).epochs()
    assert epoch.rejected or epoch.good.tolist() == [False, False, True, True]
    assert not epoch.good[:2].any()


def test_a_fixed_montage_takes_a_removed_site_as_a_flat_one():
    fixed, rest = FrontEndSettings(), [site for site in SITES_16 if site != "P3"]
    assert_same(epoch_of(rest, settings=fixed)[1], epoch_of(SITES_16, ["P3"], fixed)[1])
    with pytest.raises(InputError, match="Missing electrodes: Fp1, Fp2, F7\\."):
        epoch_of(SITES_16[3:], settings=fixed)


def test_one_signal_on_every_input_is_flat():
    samples = np.tile(AT["O1"], (4, 1))
    (epoch,) = front_end(ANY, recording(samples, ch_names=SITES_16[-4:])).epochs()
    assert epoch.rejected == "flat"
