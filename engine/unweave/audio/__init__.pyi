"""What the application may import from this package. Each name is loaded at its first use."""

from .decode import sounds_in
from .fingerprints import fingerprint
from .names import channel_names
from .pacing import Paced
from .recording import EXTENSIONS, Origin, Recording, Track
from .remix import heard_layout, mix_gain, mix_matrix, stereo_balance, to_stereo
from .resampling import resampled
from .writing.audio_files import Piece
from .writing.file_formats import FORMATS, format_of
from .writing.outputs import OutputFile, check_destination, write_outputs

__all__ = [
    "EXTENSIONS",
    "FORMATS",
    "Origin",
    "OutputFile",
    "Paced",
    "Piece",
    "Recording",
    "Track",
    "channel_names",
    "check_destination",
    "fingerprint",
    "format_of",
    "heard_layout",
    "mix_gain",
    "mix_matrix",
    "resampled",
    "sounds_in",
    "stereo_balance",
    "to_stereo",
    "write_outputs",
]
