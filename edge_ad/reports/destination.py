"""Where pages and tables may be written."""

from edge_ad._destination import Destination, starting_with

PAGE = Destination("an HTML page", starting_with(b"<!doctype html", b"<html"), (".html", ".htm"))
RESULTS_TABLE = Destination(
    "a table of results",
    starting_with(b"source,person,group,age,sex,verdict,", b"number,started,state,"),
    (".csv",),
)
