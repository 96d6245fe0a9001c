"""Reading a file of norms, and putting it in place of a model's own."""

from pathlib import Path

from msgspec.structs import replace

from edge_ad._destination import Destination
from edge_ad.errors import InputError
from edge_ad.features.norms import Norms, decode_norms
from edge_ad.recordings.text import read_text
from edge_ad.runtime.bundle import Bundle, checksums_of
from edge_ad.runtime.model import Model

_MAX_BYTES = 1 << 23


def read_norms(path: Path) -> Norms:
    """Read what `edge-ad norms` wrote."""
    try:
        if path.is_file() and path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"it is over {_MAX_BYTES >> 20} MiB")
        return decode_norms(read_text(path))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as norms ({error}). Make them with `edge-ad norms`."
        ) from error


def _holds_norms(path: Path) -> bool:
    try:
        read_norms(path)
    except InputError:
        return False
    return True


NORMS_FILE = Destination("a table of norms", _holds_norms)


def with_norms(model: Model, path: Path) -> Model:
    """`model`, comparing people with the norms at `path`. Its past scores no longer hold."""
    names = [member.norms for member in model.manifest.members if member.norms]
    if not names:
        raise InputError(f"The model {model.name} uses no norms. Leave out --norms, or use qeeg.")
    if model.manifest.local_calibration:
        raise InputError(
            f"This copy of {model.name} was calibrated to a clinic under its own norms, so with "
            "others it would correct for the clinic twice. Leave out --norms, or give --model the "
            "bundle as it was before `edge-ad calibrate`."
        )
    norms = read_norms(path)
    if not norms.frontend.conditions_like(model.manifest.frontend):
        raise InputError(
            f"{path} was measured on other electrodes, epochs or filters than the model "
            f"{model.name} reads. Fit them again, giving `edge-ad norms` the same --model."
        )
    files = {**model.bundle.files, **dict.fromkeys(names, norms.encode())}
    manifest = replace(model.manifest, checksums=checksums_of(files), scores={})
    return model.with_bundle(Bundle(manifest, files))
