"""A neural separator of the user's choice, such as HT-Demucs, whose stems are the first guess.

    cards        what a model takes and gives, and which models are installed
    fetching     installing one, from the network or from a file
    session      one piece through onnxruntime, with its `spectrogram` if the model wants one
    running      the thread on which that is done
    guess        a whole recording, in overlapping pieces that are kept

Unweave ships no such model. `recipes.first_guess` gives the stems to the user's sources.
"""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
