"""Running one paper's reproduction into a folder."""

from collections.abc import Callable, Sequence
from functools import partial

from edge_ad.datasets.load import Dataset, open_dataset
from edge_ad.errors import InputError
from edge_ad.papers import complexogram, lcadnet, pbp, qeeg
from edge_ad.papers.study import Study
from edge_ad.reports.reproduction import Findings, write_findings

_QUICK = (
    "QUICK MODE: a token share of the data and the training. These figures only show that every "
    "step runs, and say nothing about the paper."
)


def reproduce(
    paper: str, paths: Sequence[str], study: Study, imagenet: str | None = None
) -> tuple[Findings, list[str]]:
    """Run and write `paper`'s experiments. Returns them, and the notes that go before them."""
    if paper != "lcadnet" and (len(paths) > 1 or imagenet):
        raise InputError("Only lcadnet takes several datasets or --imagenet. Leave them out.")
    experiments: dict[str, Callable[[Study, Sequence[Dataset]], Findings]] = {
        "complexogram": complexogram.reproduce,
        "lcadnet": partial(lcadnet.reproduce, imagenet=imagenet),
        "pbp": pbp.reproduce,
        "qeeg": qeeg.reproduce,
    }
    datasets = [
        open_dataset(path, eyes="all" if paper == "complexogram" else "closed") for path in paths
    ]
    if len({dataset.name for dataset in datasets}) < len(datasets):
        raise InputError("Two of the datasets have the same name. Give each cohort once.")
    study.claim_folder()
    findings = experiments[paper](study, datasets)
    notes = [_QUICK] * study.quick + [
        f"{dataset.name}: {' '.join(remarks)}"
        for dataset in datasets
        if (remarks := list(filter(None, (dataset.credit, *dataset.notes))))
    ]
    return findings, notes + write_findings(findings, study.folder, notes)
