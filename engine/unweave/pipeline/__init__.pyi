"""What the application may import from this package. Each name is loaded at its first use."""

from .batch import separate_to_folder
from .channel_correction import channel_faults, corrected_recording, with_correction
from .exporting import export_bit_rates, export_destinations, unseparated_note, write_export
from .learning import learn_from_files
from .microphone_sources import with_microphones, with_owner
from .notes import count_parts, notes_as_midi, notes_of, parts_in, removed_notes, with_parts
from .opening import Opened, inputs_in, open_recording, project_of
from .preloading import warm_up
from .removal_cache import RemovalCache
from .removal_patches import similar_to, work_out_removals
from .result import Preview, Report, Separation, Workspace
from .separation import separate_recording
from .sources import with_all_sources
from .stem_cache import keep_stems, recall_stems
from .stem_folder import with_stems_from
from .subtraction import Outcome, Removed, unseparated
from .talkers import find_turns, with_talkers
from .whole_run import run_project, with_removals

__all__ = [
    "Opened",
    "Outcome",
    "Preview",
    "RemovalCache",
    "Removed",
    "Report",
    "Separation",
    "Workspace",
    "channel_faults",
    "corrected_recording",
    "count_parts",
    "export_bit_rates",
    "export_destinations",
    "find_turns",
    "inputs_in",
    "keep_stems",
    "learn_from_files",
    "notes_as_midi",
    "notes_of",
    "open_recording",
    "parts_in",
    "project_of",
    "recall_stems",
    "removed_notes",
    "run_project",
    "separate_recording",
    "separate_to_folder",
    "similar_to",
    "unseparated",
    "unseparated_note",
    "warm_up",
    "with_all_sources",
    "with_correction",
    "with_microphones",
    "with_owner",
    "with_parts",
    "with_removals",
    "with_stems_from",
    "with_talkers",
    "work_out_removals",
    "write_export",
]
