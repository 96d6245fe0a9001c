"""The core's plan of a whole model, and the part of it that comes from the manifest."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np

from edge_ad.core import Unsupported
from edge_ad.core.frontend_plan import write_frontend, write_sites
from edge_ad.core.member_plan import write_ensemble, write_feature
from edge_ad.core.networks.compiler import compile_graph
from edge_ad.core.plan import PlanWriter
from edge_ad.frontend.montage import Montage, resolve_montage
from edge_ad.frontend.traits import TRAITS
from edge_ad.runtime.bundle import Bundle, unpack_array
from edge_ad.runtime.confidence import usual_variance
from edge_ad.runtime.manifest import AD, Manifest
from edge_ad.runtime.voting import member_shares

_MAGIC, _VERSION = b"EADP", 1
_HEADER = struct.Struct("<4siI")


def write_pool(plan: PlanWriter, manifest: Manifest, montage: Montage, min_seconds: float) -> None:
    """What `ead_load_pool` reads."""
    write_sites(plan, montage)
    plan.ints(len(manifest.classes), len(manifest.members))
    for member, *shares in zip(manifest.members, *member_shares(manifest), strict=True):
        plan.ints(member.scope != "head")
        plan.doubles(*shares)
        plan.array([site in member.voters for site in montage.sites], np.uint8)
    bias = np.array(manifest.probability_scaling.bias)
    bias[AD] += manifest.offset
    plan.doubles(manifest.probability_scaling.slope)
    plan.array(bias, np.float64)
    plan.array([manifest.probability_scaling.familiar[name] for name in TRAITS], np.float64)
    limits, seconds = manifest.thresholds, manifest.frontend.epoch_seconds
    plan.doubles(limits.control_like, limits.ad_like, min_seconds, seconds, usual_variance(seconds))


def whole_plan(
    bundle: Bundle,
    sfreq: float,
    ch_names: Sequence[str],
    rails: Sequence[tuple[float, float]] | None = None,
) -> bytes:
    """The plan that `ead_start` takes, for frames of `ch_names` at `sfreq`.

    Raises
    ------
    InputError
        If the model cannot use these channels or this rate.
    Unsupported
        If some part of the model runs only in Python.
    """
    manifest, montage = bundle.manifest, resolve_montage(bundle.manifest.frontend, ch_names)
    manifest.frontend.check_rate(sfreq)
    if manifest.frontend.ica:
        raise Unsupported("ICA needs the whole recording")
    plan, picks = PlanWriter(), list(montage.wiring.picks)
    plan.ints(*[0] * (_HEADER.size // 4))
    plan.doubles(sfreq)
    own_rails = None if rails is None else np.array(rails)[picks]
    write_frontend(plan, montage, sfreq, own_rails, picks, len(ch_names))
    write_pool(plan, manifest, montage, manifest.thresholds.min_seconds)
    plan.array(montage.sites, "S8")
    for member in manifest.members:
        write_feature(plan, member.feature, montage.settings)
        plan.ints(member.scope == "per-site")
        for site in montage.sites if member.scope == "per-site" else [None]:
            own = [files for files in member.networks if files.site == site]
            if not all(isinstance(files.graph, str) for files in own):
                raise Unsupported("the core does not run nearest neighbours")
            graphs = [compile_graph(bundle.files[str(files.graph)]) for files in own]
            write_ensemble(plan, graphs, [unpack_array(bundle.files[f.scaling]) for f in own])
    body = bytes(plan)[_HEADER.size :]
    return _HEADER.pack(_MAGIC, _VERSION, zlib.adler32(body)) + body
