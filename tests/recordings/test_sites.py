"""Which labels name a site, and against what."""

import pytest

from edge_ad.recordings.sites import ALL_SITES, SITES_19, derivation_of, derivations_of


def run(letter, first, last):
    return [f"{letter}{number}" for number in range(first, last + 1)]


def sites(labels):
    return [found.site for found in derivations_of(labels) if found]


@pytest.mark.parametrize(
    "labels",
    [
        [label for letter in "ABCDEFGH" for label in run(letter, 1, 32)],
        run("C", 1, 4),
        run("C", 1, 8),
        run("F", 1, 8),
        run("P", 1, 16),
        ["C3", "C4", "C17", "C21", "A19"],
    ],
)
def test_numbered_inputs_are_no_sites(labels):
    assert sites(labels) == []


@pytest.mark.parametrize("spare", [[], run("C", 33, 40), run("C", 20, 32), run("P", 21, 24)])
@pytest.mark.parametrize("true", [SITES_19, ALL_SITES, ("C3", "C4", "O1", "O2")])
def test_spare_inputs_cost_no_site(true, spare):
    assert sites([*true, *spare]) == list(true)


def test_a_numbered_strip_beside_true_sites_costs_only_itself():
    assert sites(["Fp1", "O1", *run("C", 1, 16)]) == ["Fp1", "O1"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (
            "T3/T7|T7/T3|EEG T3 (T7)|T3-T7|EEG T3/T7-Ref|T3_REF|T3 Ref|POL T3|07 T3|Ch7:T7|T3 EEG",
            "REF",
        ),
        ("T3-A2|T3_A2|T3/M2|T3A2|T3 \N{EN DASH} A2|EEG T3/T7-A2|T3 (A2)", "A2"),
        ("T3-LE|T3-A1A2|T3-A1/A2|T3-(A1+A2)/2|T3_M1+M2", "LE"),
        ("T3-Cz|T3_Cz|T3/Cz", "CZ"),
    ],
)
def test_spellings_of_a_site_and_its_reference(labels, expected):
    found = {label: derivation_of(label) for label in labels.split("|")}
    assert found == dict.fromkeys(found, ("T3", expected))


@pytest.mark.parametrize(
    "label", ["O1_alpha", "O1 quality", "CQ_O1", "POL X1", "O1.Theta", "EEG 01"]
)
def test_a_measure_of_a_site_is_not_the_site(label):
    assert derivation_of(label) is None


def test_an_extra_input_does_not_rival_the_site_that_it_repeats():
    assert derivations_of(["POL O1", "EEG O1-Ref", "POL O2"]) == [
        None,
        ("O1", "REF"),
        ("O2", "REF"),
    ]
