"""Writes the seeds of fuzz_plan.c into a folder: small plans that between them use every stage."""

import sys
from pathlib import Path

from msgspec.structs import replace

from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.bundle import read_bundle
from edge_ad.runtime.catalog import find_bundle
from edge_ad.runtime.plans import whole_plan

for name, sfreq, labels in [
    ("default", 77, ("Fp1-T5", "T5-O1", "Fp2-O2")),
    ("mobilenetv2", 125, ("O1", "O2")),
    ("lcadnet-power", 80, ("O1", "O2")),
    ("spectral", 80, SITES_16[1:]),
    ("lcadnet", 80, SITES_16),
]:
    bundle = read_bundle(find_bundle(name))
    members = tuple(replace(each, networks=each.networks[:1]) for each in bundle.manifest.members)
    bundle = bundle._replace(manifest=replace(bundle.manifest, members=members))
    rails = [(-187_500, 187_500)] * len(labels)
    Path(sys.argv[1], name).write_bytes(whole_plan(bundle, sfreq, labels, rails))
