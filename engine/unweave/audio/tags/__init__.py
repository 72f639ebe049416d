"""What a file says of itself, read under one set of names and written in each format's own way.

FFmpeg reads most of it, but gives one value for each tag and no loops. It cannot write a key into
M4A, ID3 into WAV or a cover into Ogg, and the well-kept libraries that write tags are under the
GPL. So the readers here keep each tag as it is stored, and the writers add the tags to a file whose
sound is finished.
"""

from unweave.audio.tags.metadata import Metadata
from unweave.audio.tags.reading import read_tags
from unweave.audio.tags.writing import write_metadata

__all__ = ["Metadata", "read_tags", "write_metadata"]
