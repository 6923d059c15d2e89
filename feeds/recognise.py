"""Which reader a source needs, from its content."""

from .native import NativeReader
from .reader import Context, Reader
from .sources import Source


def recognise(source: Source, context: Context) -> Reader:
    return NativeReader(source, context)
