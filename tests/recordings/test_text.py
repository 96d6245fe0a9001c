import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.errors import InputError
from edge_ad.recordings.text import decode_text, parse_number


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_ending_gives_the_same_text(encoding):
    assert decode_text("a = 'José'\r\n# café".encode(encoding), "x") == "a = 'José'\n# café"


def test_stray_byte_in_utf_8_is_refused_rather_than_garbling_the_rest():
    with pytest.raises(InputError, match="line 2"):
        decode_text("José Núñez\n".encode() + b"\xe9\n", "x")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_number_survives_either_decimal_mark(value):
    assert parse_number(repr(value)) == parse_number(f" {value!r} ".replace(".", ",")) == value


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1,234.5", "1_000", "12 kg"])
def test_what_is_no_plain_number_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text)
