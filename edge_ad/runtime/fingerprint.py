"""Short names for a bundle's content, by which results can be told to be comparable."""

import hashlib

import msgspec

from edge_ad.runtime.manifest import Manifest

# In 0.2 a fingerprint covered no settings. The bundles that it shipped keep the fingerprints that
# users have stored, for as long as their settings are these.
_SHIPPED_IN_0_2 = frozenset(
    {
        "943de4d352958982",  # default
        "806bc673009431eb",  # default-8
        "2fcfe6bce525eab2",  # lcadnet
        "10b1902ffa498980",  # lcadnet-power
        "fbd972de0a03aaa3",  # mobilenetv2
        "e9e895ba444ef438",  # pbp
        "b338fdb6a08da950",  # qeeg
        "c82db9a888f7c145",  # spectral
        "58f7077736cecd25",  # theta
    }
)


def fingerprint(manifest: Manifest) -> str:
    """Sixteen hex digits that follow everything in a bundle that can change a verdict."""
    weights, settings = weights_fingerprint(manifest), _settings_digest(manifest)
    return weights if settings in _SHIPPED_IN_0_2 else _digest(weights + settings)


def weights_fingerprint(manifest: Manifest) -> str:
    """Sixteen hex digits that follow a bundle's weights, norms and local offset."""
    parts = [checksum for _, checksum in sorted(manifest.checksums.items())]
    if manifest.local_calibration:
        parts.append(repr(manifest.local_calibration.offset))
    return _digest("".join(parts))


def _settings_digest(manifest: Manifest) -> str:
    frontend = msgspec.to_builtins(manifest.frontend)
    if manifest.frontend.flexible:
        del frontend["sites"]  # which are the recording's
    settings = [frontend, manifest.classes, manifest.members, manifest.checksums]
    settings += manifest.thresholds, manifest.probability_scaling
    return _digest(msgspec.json.encode(settings, order="sorted").decode())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
