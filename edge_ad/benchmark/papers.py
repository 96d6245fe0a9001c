"""What the papers report, and the cost of their architectures as drawn. Nothing here is timed."""

from typing import NamedTuple


class Published(NamedTuple):
    """A paper's own figures for one network; None where it gives none."""

    network: str
    source: str
    parameters: int
    gflops: float | None = None
    latency_ms: float | None = None


_TABLE_5 = "LCADNet paper, Table 5"
PUBLISHED = {
    "lcadnet": Published("LCADNet", _TABLE_5, 151_302, 0.009, 0.064),
    "mobilenetv2": Published("MobileNetV2", "complexogram paper", 2_200_000),
    "vgg16": Published("VGG16", _TABLE_5, 14_744_580, 12.535, 0.466),
    "vgg19": Published("VGG19", _TABLE_5, 20_054_276, 15.933, 0.304),
    "resnet50": Published("ResNet50", _TABLE_5, 23_694_404, 3.164, 0.226),
    "efficientnetb4": Published("EfficientNetB4", _TABLE_5, 17_767_715, 1.257, 0.395),
}
LATENCY_CAVEAT = (
    "The paper's latencies are from a P100 GPU. It gives LCADNet's as 0.064 ms in its table and "
    "0.064 s in its text, and its notebook times a whole test batch, so they cannot be compared "
    "with the times measured here."
)
BASELINE_REMARKS = (
    "The paper does not say how an epoch enters an image network, and 16 rows cannot be halved "
    "five times. Here its 20,480 samples are 128 x 160 pixels in three channels, and the head "
    "follows global average pooling.",
    "FLOPs here are counted after conversion, which merges batch normalisation into the "
    "convolutions; that is about what ResNet50 and EfficientNetB4 lack. LCADNet's 0.0085 is at "
    "the edge of what rounds to the paper's 0.009.",
)

# One site's image through Keras's MobileNetV2 at its usual 224 x 224 x 3, with two classes.
MOBILENETV2_FLOPS = 605_950_890


def lcadnet_flops(n_sites: int, n_times: int, n_classes: int) -> int:
    """Operations in Table 3's layers for one epoch, counted as `count_flops` does."""
    rows, columns = (n_sites - 2) // 2, (n_times - 2) // 21
    n_flat = (rows - 2) * (columns - 2) * 10
    outputs_and_fan_in = [
        ((n_sites - 2) * (n_times - 2) * 20, 9),
        (n_flat, 9 * 20),
        (50, n_flat),
        (80, 50),
        (n_classes, 80),
    ]
    weighted = sum(n_outputs * (2 * fan_in + 1) for n_outputs, fan_in in outputs_and_fan_in)
    return weighted + rows * columns * 20 * 2 * 21 + 5 * n_classes
