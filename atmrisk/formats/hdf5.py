"""The two facts that we need about an HDF5 file before its library may see it.

The layouts are those of the HDF5 File Format Specification, for addresses of eight bytes.
"""

import re
import struct

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_PLACE_OF_THE_LENGTH = {b"\x00": 40, b"\x01": 44, b"\x02": 28, b"\x03": 28}
"""The offset of the superblock's "end of file address", for each version of the superblock."""
_HEAP = re.compile(b"GCOL\x01\x00\x00\x00(.{8})", re.DOTALL)
_HEAP_OBJECT = struct.Struct("<H6xQ")
"""The header of an object in a global heap holds its index and its size."""


def stated_length(content: bytes) -> int:
    """Returns the length in bytes that the file's header gives, or 0 if it makes no sense."""
    place = _PLACE_OF_THE_LENGTH.get(content[len(SIGNATURE) : len(SIGNATURE) + 1])
    if place is None:
        return 0
    return int.from_bytes(content[place : place + 8], "little")


def has_endless_heap(content: bytes) -> bool:
    """Says whether the library would never finish walking a heap that holds the file's texts.

    It steps from object to object by their sizes, and so never gets past zeroed bytes.
    """
    for heap in _HEAP.finditer(content):
        end = min(heap.start() + int.from_bytes(heap[1], "little"), len(content))
        place = heap.end()
        while place + _HEAP_OBJECT.size <= end:
            index, size = _HEAP_OBJECT.unpack_from(content, place)
            if index:
                place += _HEAP_OBJECT.size + size + -size % 8
            elif size:
                # The index 0 stands for free space, whose size includes its header.
                place += size
            else:
                return True
    return False
