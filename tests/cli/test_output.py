"""Printing a user's text, whatever the terminal's encoding."""

import io
import sys

from edge_ad.cli.output import say


def test_what_a_terminal_lacks_or_would_act_on_is_spelt_out(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "latin-1")
    monkeypatch.setattr(sys, "stdout", stream)
    say("caf\xe9 \u8133\x1b.edf\nnext\n")
    assert stream.buffer.getvalue() == b"caf\xe9 \\u8133\\x1b.edf\\nnext\n\n"
