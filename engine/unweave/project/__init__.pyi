"""What the application may import from this package. Each name is loaded at its first use."""

from .base import TimeRange, map_values
from .bundle import copy_files_beside
from .export_settings import Export, FormatName, What
from .file import PROJECT_SUFFIX, is_project
from .guides import Example, Pitch, Position, Reference, Response, Score, TimeUnit
from .kinds import find_kind, shipped_kinds, user_kind_files
from .learned import (
    MODEL_SUFFIX,
    LearnedModel,
    installed_models,
    load_learned,
    model_path,
    save_learned,
)
from .marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Mark, Point, Says, Span, time_span
from .model import (
    EXAMPLES,
    Block,
    Component,
    Decay,
    Dictionary,
    Factor,
    Factors,
    HalfGaussian,
    Harmonic,
    Impulse,
    Inharmonic,
    Markov,
    Model,
    Smooth,
    Spatial,
)
from .pitches import Curve, Notes
from .ranges import merged_ranges, ranges_without
from .setups import Setup, shipped_setups
from .values import MAX_MARKS, MAX_SOURCES, Method, Project, Source

__all__ = [
    "EXAMPLES",
    "MAX_MARKS",
    "MAX_SOURCES",
    "MODEL_SUFFIX",
    "PROJECT_SUFFIX",
    "Band",
    "Block",
    "Box",
    "Brush",
    "Component",
    "Curve",
    "Decay",
    "Dictionary",
    "Eraser",
    "Example",
    "Export",
    "Factor",
    "Factors",
    "FormatName",
    "HalfGaussian",
    "Harmonic",
    "Harmonics",
    "Impulse",
    "Inharmonic",
    "Lasso",
    "LearnedModel",
    "Mark",
    "Markov",
    "Method",
    "Model",
    "Notes",
    "Pitch",
    "Point",
    "Position",
    "Project",
    "Reference",
    "Response",
    "Says",
    "Score",
    "Setup",
    "Smooth",
    "Source",
    "Span",
    "Spatial",
    "TimeRange",
    "TimeUnit",
    "What",
    "copy_files_beside",
    "find_kind",
    "installed_models",
    "is_project",
    "load_learned",
    "map_values",
    "merged_ranges",
    "model_path",
    "ranges_without",
    "save_learned",
    "shipped_kinds",
    "shipped_setups",
    "time_span",
    "user_kind_files",
]
