"""The learners that a recipe can name. To add one, subclass `Network` and list it in `Learner`."""

from typing import Annotated, Any, ClassVar

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ad.frontend.settings import StrictStruct
from edge_ad.training.backend import keras

Width = Annotated[float, Meta(ge=0.1, le=2)]
Affine = tuple[NDArray[np.float32], NDArray[np.float32]]  # a kernel in Keras's layout, and its bias
Count = Annotated[int, Meta(ge=1, le=10**4)]


class _Learner(StrictStruct, frozen=True, tag_field="name"):
    needs_image: ClassVar[bool] = True

    @property
    def name(self) -> str:
        """What a recipe calls this learner."""
        return str(self.__struct_config__.tag)


class Network(_Learner, frozen=True):
    """A learner that Keras trains."""

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        """A Keras model from `input_shape`, whose last axis is 1, to a softmax."""
        raise NotImplementedError

    def for_training(self, network: Any) -> Any:
        """A model that shares `network`'s weights and has its gradients, at less cost."""
        return network

    def for_device(self, network: Any) -> Any:
        """A model that computes the same as `network`, arranged for int8 inference."""
        return network

    def from_device(self, first: Affine) -> Affine:
        """The first layer's weights, from those that it has in `for_device`'s model."""
        return first


class Dense(Network, frozen=True, tag="dense"):
    """Fully connected layers under an L2 penalty; with none hidden, logistic regression."""

    needs_image: ClassVar[bool] = False
    hidden: tuple[Annotated[int, Meta(ge=1, le=4096)], ...] = ()
    l2: Annotated[float, Meta(ge=0, le=1000)] = 0.01

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        k = keras()
        penalty = k.regularizers.L2(self.l2)
        layers = [k.layers.Dense(n, "relu", kernel_regularizer=penalty) for n in self.hidden]
        last = k.layers.Dense(
            n_classes, "softmax", kernel_initializer="zeros", kernel_regularizer=penalty
        )
        return k.Sequential([k.Input(input_shape), k.layers.Flatten(), *layers, last])


class Lcadnet(Network, frozen=True, tag="lcadnet"):
    """Table 3 of the LCADNet paper."""

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        keras()
        from edge_ad.training.learners.lcadnet import build_lcadnet

        return build_lcadnet(input_shape, n_classes)

    def for_training(self, network: Any) -> Any:
        from edge_ad.training.learners.lcadnet import sparse_lcadnet

        return sparse_lcadnet(network)

    def for_device(self, network: Any) -> Any:
        from edge_ad.training.learners.lcadnet import fold_lcadnet

        return fold_lcadnet(network)

    def from_device(self, first: Affine) -> Affine:
        from edge_ad.training.learners.lcadnet import unfold_first_layer

        return unfold_first_layer(*first)


class LcadnetPower(Network, frozen=True, tag="lcadnet-power"):
    """Dense layers on the log power in `filters` convolutions of `kernel` samples of one site."""

    needs_image: ClassVar[bool] = False
    filters: Annotated[int, Meta(ge=2, le=256)] = 16
    kernel: Annotated[int, Meta(ge=4, le=1024)] = 40

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        keras()
        from edge_ad.training.learners.lcadnet_power import build_lcadnet_power

        return build_lcadnet_power(input_shape, n_classes, self.filters, self.kernel)


class MobileNetV2(Network, frozen=True, tag="mobilenetv2"):
    """MobileNetV2 from random weights, with `width` as its width multiplier.

    With fewer `stages` than its seven it halves a map less often, and keeps the rows apart.
    """

    width: Width = 1.0
    stages: Annotated[int, Meta(ge=1, le=7)] = 7

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        keras()
        from edge_ad.training.learners.mobilenet import build_mobilenetv2

        return build_mobilenetv2(input_shape, n_classes, self.width, self.stages)


class _ImageNetwork(Network, frozen=True):
    """One of the QEEG paper's networks, with `width` times its filters."""

    width: Width = 1.0

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        keras()
        from edge_ad.training.learners.image_networks import BUILDERS

        return BUILDERS[self.name](input_shape, n_classes, self.width)


class ResNet18(_ImageNetwork, frozen=True, tag="resnet18"):
    """ResNet-18."""


class AlexNet(_ImageNetwork, frozen=True, tag="alexnet"):
    """AlexNet."""


class Vgg16(_ImageNetwork, frozen=True, tag="vgg16"):
    """VGG-16."""


class Own(Network, frozen=True, tag="keras"):
    """A user's network, as the `architecture` that was in its .keras `file`."""

    needs_image: ClassVar[bool] = False
    file: str
    architecture: str

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        from edge_ad.training.learners.own import build_own

        return build_own(self.file, self.architecture, input_shape, n_classes)


class Knn(_Learner, frozen=True, tag="knn"):
    """The `k` nearest of at most `examples` training examples, weighted by 1 / distance².

    Iterative NCA chooses which features count: from `features[0]` to `features[1]` of them.
    """

    needs_image: ClassVar[bool] = False
    k: Count = 10
    features: tuple[Count, Count] = (100, 1000)
    examples: Annotated[int, Meta(ge=20, le=5000)] = 600

    def __post_init__(self) -> None:
        if self.features[0] > self.features[1]:
            raise ValueError("features must give the least number first")


Learner = Dense | Lcadnet | LcadnetPower | MobileNetV2 | ResNet18 | AlexNet | Vgg16 | Own | Knn
