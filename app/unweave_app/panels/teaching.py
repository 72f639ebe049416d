"""The dialogs that give a source a score, a model or a hummed tune."""

from unweave_app.panels.humming import HumDialog
from unweave_app.panels.saved_models import ModelDialog, SaveModelDialog
from unweave_app.panels.score_dialog import ScoreDialog

__all__ = ["HumDialog", "ModelDialog", "SaveModelDialog", "ScoreDialog"]
