"""Results as CSV, a row each."""

import csv
import io
from collections.abc import Mapping, Sequence

from edge_ad._text import spreadsheet_text
from edge_ad.reports.wording import MEASURES, left_out
from edge_ad.runtime.result import Result

COLUMNS = (
    *("source", "verdict", "p_ad", "p_ad_low", "p_ad_high"),
    *("signal_ok", "clean_seconds", "epochs_used", "epochs_rejected", "sites", "channels_left_out"),
    *(key + end for key in MEASURES for end in ("", "_controls_low", "_controls_high")),
    *("reasons", "notes", "model", "fingerprint", "calibration_offset", "version", "time"),
    *("recording", "engine", "uncertain", "next_step", "slower_than", "volunteers"),
    *("weights_fingerprint", "eyes_stated", "marks_not_understood"),
)
_OF_OPINIONS = ("model", "verdict", "p_ad", "p_ad_low", "p_ad_high", "fingerprint")


def result_cells(result: Result) -> dict[str, object]:
    """The COLUMNS, and a few for each second opinion: also1_verdict, and so on."""
    cells: dict[str, object] = {key: getattr(result, key, None) for key in COLUMNS}
    cells["p_ad_low"], cells["p_ad_high"] = result.interval or (None, None)
    for key, measure in result.measures.items():
        low, high = measure.controls or (None, None)
        cells |= {key: measure.value, f"{key}_controls_low": low, f"{key}_controls_high": high}
    cells |= {
        "sites": " ".join(result.sites),
        "channels_left_out": left_out(result.channels_left_out),
        "reasons": "; ".join(result.reasons),
        "notes": " ".join(result.notes),
        "calibration_offset": result.calibration and result.calibration["offset"],
    }
    cells |= {key: (result.calibration or {}).get(key) for key in ("slower_than", "volunteers")}
    for number, opinion in enumerate(result.second_opinions, 1):
        its = result_cells(opinion)
        cells |= {f"also{number}_{key}": its[key] for key in _OF_OPINIONS}
    return cells


def as_csv(columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> bytes:
    """UTF-8, with any further keys of `rows` after `columns`. What a row lacks is left empty."""
    text = io.StringIO()
    names = dict.fromkeys((*columns, *(key for row in rows for key in row)))
    writer = csv.DictWriter(text, list(names))
    writer.writerow({name: spreadsheet_text(name) for name in names})  # some are the user's
    for row in rows:
        writer.writerow(
            {key: spreadsheet_text(v) if isinstance(v, str) else v for key, v in row.items()}
        )
    return text.getvalue().encode()
