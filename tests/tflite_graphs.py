"""Building small int8 TFLite graphs, with LiteRT's schema."""

from typing import NamedTuple

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

OPTIONS = {
    "ADD": "AddOptions",
    "AVERAGE_POOL_2D": "Pool2DOptions",
    "CONCATENATION": "ConcatenationOptions",
    "CONV_2D": "Conv2DOptions",
    "DEPTHWISE_CONV_2D": "DepthwiseConv2DOptions",
    "FULLY_CONNECTED": "FullyConnectedOptions",
    "MAX_POOL_2D": "Pool2DOptions",
    "MEAN": "ReducerOptions",
    "MUL": "MulOptions",
    "SOFTMAX": "SoftmaxOptions",
    "STRIDED_SLICE": "StridedSliceOptions",
    "SUB": "SubOptions",
}


class Tensor(NamedTuple):
    index: int
    shape: tuple
    scale: tuple  # the step or steps, and the zero point


class GraphBuilder:
    """The graph's output is that of the last operator."""

    def __init__(self, shape, scale):
        self.model, self.main = schema.ModelT(), schema.SubGraphT()
        self.model.version, self.model.subgraphs = 3, [self.main]
        self.model.buffers, self.model.operatorCodes = [schema.BufferT()], []
        self.main.tensors, self.main.operators, self.main.inputs = [], [], [0]
        self.input = self._tensor(shape, scale)

    def __bytes__(self):
        return packed(self.model)

    def constant(self, values, scale=None, axis=0):
        """Whole numbers without a scale become int32."""
        values = np.asarray(values, None if scale else np.int32)
        tensor = self._tensor(values.shape, scale, axis)
        stored = self.main.tensors[-1]
        stored.type = getattr(schema.TensorType, values.dtype.name.upper())
        stored.buffer = len(self.model.buffers)
        self.model.buffers.append(schema.BufferT())
        self.model.buffers[-1].data = np.frombuffer(values.tobytes(), np.uint8)
        return tensor

    def add(self, name, inputs, shape, scale=None, **options):
        """An operator. Its output has the scale of its first input, unless one is given."""
        output = self._tensor(shape, scale or inputs[0].scale)
        code, operator = schema.OperatorCodeT(), schema.OperatorT()
        code.builtinCode = code.deprecatedBuiltinCode = getattr(schema.BuiltinOperator, name)
        operator.opcodeIndex = len(self.model.operatorCodes)
        operator.inputs = [tensor.index if tensor else -1 for tensor in inputs]
        operator.outputs = self.main.outputs = [output.index]
        if name in OPTIONS:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, OPTIONS[name])
            operator.builtinOptions = getattr(schema, f"{OPTIONS[name]}T")(**options)
        self.model.operatorCodes.append(code)
        self.main.operators.append(operator)
        return output

    def _tensor(self, shape, scale, axis=0):
        tensor = schema.TensorT(shape=list(shape), type=schema.TensorType.INT8)
        if scale:
            steps = np.atleast_1d(scale[0]).tolist()
            tensor.quantization = schema.QuantizationParametersT(
                scale=steps, zeroPoint=[scale[1]] * len(steps), quantizedDimension=axis
            )
        self.main.tensors.append(tensor)
        return Tensor(len(self.main.tensors) - 1, tuple(shape), scale)


def packed(model):
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


def beginnings(graph):
    """`graph`, cut short after each of its operators."""
    model = schema.ModelT.InitFromPackedBuf(bytearray(graph), 0)
    (main,) = model.subgraphs
    model.signatureDefs = None
    while main.operators:
        main.outputs = main.operators[-1].outputs
        yield packed(model)
        main.operators.pop()
