"""A study and an evaluation in Python give what the commands give."""

import csv

from signals import edge_ad, records

import edge_ad as package


def test_a_study_has_the_same_flat_columns_in_every_row(cohort, tmp_path):
    rows = package.screen_study([cohort, tmp_path / "absent.edf"])
    edge_ad("predict", cohort, "--csv", tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as table:
        assert [row["p_ad"] for row in rows[:-1]] == [
            float(r["p_ad"]) for r in csv.DictReader(table)
        ]
    assert (rows[0]["error"], rows[-1]["verdict"]) == (None, None)
    assert "does not exist" in rows[-1]["error"]
    assert len({frozenset(row) for row in rows}) == 1
    assert all(isinstance(cell, str | float | int | None) for row in rows for cell in row.values())


def test_an_evaluation_has_the_command_s_people(cohort):
    *people, _ = records(edge_ad("evaluate", cohort, "--as-shipped", "--json"))
    assert [{"type": "person"} | row for row in package.evaluate(cohort, as_shipped=True)] == people
