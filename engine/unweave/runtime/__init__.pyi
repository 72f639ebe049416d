"""What the application may import from this package. Each name is loaded at its first use."""

from .app_folders import shipped_path, user_folder
from .error_log import log_error
from .jobs import Done, Event, Failed, JobRunner, Work
from .mapped_arrays import read_frames, release_pages
from .part_files import replacing
from .safe_files import safe_names
from .stages import Stage, Stages, titled
from .steps import Step, Steps, interruptible, map_in_steps, run_to_end
from .work_cache import WorkCache

__all__ = [
    "Done",
    "Event",
    "Failed",
    "JobRunner",
    "Stage",
    "Stages",
    "Step",
    "Steps",
    "Work",
    "WorkCache",
    "interruptible",
    "log_error",
    "map_in_steps",
    "read_frames",
    "release_pages",
    "replacing",
    "run_to_end",
    "safe_names",
    "shipped_path",
    "titled",
    "user_folder",
]
