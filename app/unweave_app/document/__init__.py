"""The state that the window shows: the open project, its undo history and its results."""
