"""The networks that a recipe can name. To add one, subclass `_Learner` and list it in `Learner`."""

from typing import Annotated, Any, ClassVar

from msgspec import Meta

from edge_ad.frontend.settings import Settings
from edge_ad.training.backend import keras


class _Learner(Settings, frozen=True, tag_field="name"):
    needs_image: ClassVar[bool] = True

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        """A Keras model from `input_shape`, whose last axis is 1, to a softmax."""
        raise NotImplementedError

    def for_device(self, network: Any) -> Any:
        """A model that computes the same as `network`, arranged for int8 inference."""
        return network

    @property
    def name(self) -> str:
        """What a recipe calls this learner."""
        return str(self.__struct_config__.tag)


class Dense(_Learner, frozen=True, tag="dense"):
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


class Lcadnet(_Learner, frozen=True, tag="lcadnet"):
    """Table 3 of the LCADNet paper."""

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        keras()
        from edge_ad.training.lcadnet import build_lcadnet

        return build_lcadnet(input_shape, n_classes)

    def for_device(self, network: Any) -> Any:
        from edge_ad.training.lcadnet import fold_lcadnet

        return fold_lcadnet(network)


class MobileNetV2(_Learner, frozen=True, tag="mobilenetv2"):
    """Keras's MobileNetV2 from random weights, with `width` as its width multiplier."""

    width: Annotated[float, Meta(ge=0.1, le=2)] = 1.0

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        k = keras()
        image = k.Input(input_shape)
        rows, columns = (max(0, 32 - size) for size in input_shape[:2])  # its smallest input
        padded = (
            k.layers.ZeroPadding2D(((0, rows), (0, columns)))(image) if rows + columns else image
        )
        network = k.applications.MobileNetV2(
            padded.shape[1:], self.width, weights=None, input_tensor=padded, classes=n_classes
        )
        for layer in network.layers:
            if isinstance(layer, k.layers.BatchNormalization):
                layer.momentum = 0.9  # at Keras's 0.999, a short run ends with unsettled statistics
        return k.Model(image, network.output, name="mobilenetv2")


Learner = Dense | Lcadnet | MobileNetV2
