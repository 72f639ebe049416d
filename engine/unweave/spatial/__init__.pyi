"""What the application may import from this package. Each name is loaded at its first use."""

from .channel_faults import Faults
from .correction import Correction
from .delays import MOST_DELAY_MS
from .directions import measure_directions
from .panmap import PANS, pan_by_delay, pan_by_frequency, pan_profile
from .reverberation import reverberation_time
from .traces import Trace, follow_trace, measure_trace

__all__ = [
    "MOST_DELAY_MS",
    "PANS",
    "Correction",
    "Faults",
    "Trace",
    "follow_trace",
    "measure_directions",
    "measure_trace",
    "pan_by_delay",
    "pan_by_frequency",
    "pan_profile",
    "reverberation_time",
]
