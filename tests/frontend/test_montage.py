import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.errors import InputError
from edge_ad.frontend.labels import match_sites, parse_sites, sites_in
from edge_ad.recordings.sites import SITES_16, SITES_19

CAP = [f"{letter}{number}" for letter in "ABCD" for number in range(1, 33)]


@given(
    order=st.permutations([*SITES_19, "EKG", "A1", "Fpz"]),
    style=st.sampled_from(["{}", "EEG {}-REF", "{}..", "EEG.{}", "{} - Avg", "{}-A1", " {}-LE"]),
    case=st.sampled_from([str, str.upper, str.lower]),
)
def test_sites_are_found_by_name_in_any_order_and_style(order, style, case):
    picks = match_sites([case(style.format(name)) for name in order], SITES_16)
    assert tuple(order[pick] for pick in picks) == SITES_16


@pytest.mark.parametrize(
    ("labels", "sites", "expected"),
    [
        (["P8", "T7"], ["T3", "T6"], [1, 0]),
        (["O1", "O2-Ref", "O1-O2"], ["O1", "O2"], [0, 1]),
        (["O1-A1", "O1-AV", "O2-AV"], ["O1", "O2"], [1, 2]),
        (["O1-A1", "O2-A2", "T5-A1"], ["O1", "T5"], [0, 2]),
        (["O1-Cz", "O2-Cz", "F3-Cz", "F4-Cz"], ["F3", "O1"], [2, 0]),
        (["O1", "Cz", "Cz"], ["O1"], [0]),
        (["Fp1", "F3", "F11", "F12", "A1", "A2"], ["F3"], [1]),
    ],
)
def test_what_does_not_matter_for_the_sites_asked_is_accepted(labels, sites, expected):
    assert match_sites(labels, sites) == expected


@pytest.mark.parametrize(
    ("labels", "sites", "cause"),
    [
        (["O1", "ECG"], ["O1", "O2"], "Missing electrodes: O2. The recording has O1, ECG"),
        (["Fp1-F7", "F7-T3"], ["Fp1"], "bipolar"),
        (CAP, ["C3", "C4"], "C3, C4 are cap numbers"),
        ([name for name in CAP if int(name[1:]) <= 8], ["C3"], "cap numbers"),
        (["T3", "T7"], ["T3"], r"same electrode \(T3, T7\)"),
        (["O1-0", "O1-1"], ["O1"], "same electrode"),
        (["O1-A1", "O2-A2"], ["O1", "O2"], r"different references \(O1-A1, O2-A2\)"),
    ],
)
def test_doubtful_labels_are_refused_with_the_cause(labels, sites, cause):
    with pytest.raises(InputError, match=cause):
        match_sites(labels, sites)


def test_sites_in_lists_only_what_can_be_matched():
    assert sites_in(["EEG P7-REF", "Cz", "Cz", "ECG", "O1", "F3-C3"]) == ("T5", "O1")
    assert sites_in(CAP) == ()


def test_site_list_is_normalised():
    assert parse_sites("o2, FP1,t7") == ("O2", "Fp1", "T3")


@pytest.mark.parametrize(
    ("text", "cause"), [("O1,Oy", "'Oy' is not"), ("T3,T7", "twice"), (" ,", "empty")]
)
def test_bad_site_list_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_sites(text)
