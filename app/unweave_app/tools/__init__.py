"""What the mouse does on the spectrogram. A tool listed here gets its button, key and hint."""

from unweave_app.tools.base import Tool
from unweave_app.tools.box import BandTool, BoxTool, TimeTool
from unweave_app.tools.brush import BrushTool, EraserTool
from unweave_app.tools.harmonics import HarmonicsTool
from unweave_app.tools.lasso import LassoTool
from unweave_app.tools.notes import NotesTool
from unweave_app.tools.pitch import PitchTool
from unweave_app.tools.select import SelectTool
from unweave_app.tools.wand import WandTool

_ALL: list[type[Tool]] = [
    SelectTool,
    BoxTool,
    BrushTool,
    LassoTool,
    WandTool,
    NotesTool,
    HarmonicsTool,
    PitchTool,
    TimeTool,
    BandTool,
    EraserTool,
]
TOOLS = {tool.name: tool for tool in _ALL}
