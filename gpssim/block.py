"""A block of time steps as named columns, and as one buffer for the journey between ranks."""

import json
import math

import numpy as np

from orbit.numerics.arrays import Array

Block = dict[str, Array]

BLOCK_SIZE = 4096  # in steps, unless the user says otherwise
_WORD = 8


def _padded(size: int) -> int:
    return -(-size // _WORD) * _WORD


def pack(block: Block) -> Array:
    """Bytes: the index's length, an index of each column's name, type and shape, and then the columns."""
    index = json.dumps([(name, column.dtype.str, column.shape) for name, column in block.items()]).encode()
    index = index.ljust(_padded(len(index)))
    head = np.frombuffer(len(index).to_bytes(_WORD, "little") + index, np.uint8)
    buffer = np.empty(len(head) + sum(_padded(column.nbytes) for column in block.values()), np.uint8)
    ends = np.cumsum([len(head), *(_padded(column.nbytes) for column in block.values())])
    buffer.view(np.uint64)[ends // _WORD - 1] = 0  # the padding
    buffer[: len(head)] = head
    for name, column in unpack(buffer).items():
        column[...] = block[name]
    return buffer


def unpack(buffer: Array) -> Block:
    """The columns, as views of the buffer."""
    offset = _WORD + int.from_bytes(buffer[:_WORD].tobytes(), "little")
    block = {}
    for name, dtype, shape in json.loads(buffer[_WORD:offset].tobytes()):
        size = math.prod(shape) * np.dtype(dtype).itemsize
        block[name] = buffer[offset : offset + size].view(dtype).reshape(shape)
        offset += _padded(size)
    return block


def as_bytes(text: str) -> Array:
    return np.frombuffer(text.encode(errors="replace"), np.uint8)


def as_text(message: Array) -> str:
    return message.tobytes().decode()
