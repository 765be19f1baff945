"""A document's routing tree, worked out apart from the product's code."""

import ctypes
from collections.abc import Collection, Mapping, Sequence

_XXH3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
_XXH3.argtypes, _XXH3.restype = (ctypes.c_char_p, ctypes.c_size_t), ctypes.c_uint64
_WORD = 1 << 64


def _mix(value: int) -> int:
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9 % _WORD
    value = (value ^ value >> 27) * 0x94d049bb133111eb % _WORD
    return value ^ value >> 31


def id_of(key: str) -> int:
    return int(_XXH3(key.encode(), len(key)))


def path_of(layout: Mapping[str, Sequence[str]], url: str, start: str,
            dead: Collection[str] = ()) -> list[str]:
    """The nodes that a miss at `start` passes, up to the primary."""
    names = [name for cluster in layout.values() for name in cluster]
    document = id_of(url)
    score = {name: _mix(document ^ _mix(number + 0x9e3779b97f4a7c15))
             for number, name in enumerate(names)}
    own = next(cluster for cluster in layout.values() if start in cluster)
    heads = [max((name for name in cluster if name not in dead), key=score.__getitem__)
             for cluster in (own, names)]
    return list(dict.fromkeys([start, *heads]))
