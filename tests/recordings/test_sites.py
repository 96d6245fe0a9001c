"""Which labels name a site, and against what."""

import pytest

from edge_ad.recordings.sites import ALL_SITES, SITES_19, derivations_of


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
