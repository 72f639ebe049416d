"""Forward-backward against the enumeration of every path."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from unweave.methods.fshmm.inference import forward_backward


def test_forward_backward_equals_enumeration():
    random = np.random.default_rng(1)
    sizes = (2, 1, 3)
    frames = 4
    chain_states = np.array(list(product(*map(range, sizes))))
    states = len(chain_states)
    transitions = [random.uniform(0.1, 1, (size, size)) for size in sizes]
    transitions = [matrix / matrix.sum(axis=1, keepdims=True) for matrix in transitions]
    scores = random.normal(0, 3, (frames, states))

    joint_transitions = reduce(np.kron, transitions)
    wanted_posterior = np.zeros((frames, states))
    wanted_counts = [np.zeros((size, size)) for size in sizes]
    likelihood = 0
    for path in map(np.array, product(range(states), repeat=frames)):
        prior = joint_transitions[path[:-1], path[1:]].prod() / states
        probability = prior * np.exp(scores[range(frames), path].sum())
        wanted_posterior[range(frames), path] += probability
        likelihood += probability
        for count, chain_path in zip(wanted_counts, chain_states[path].T, strict=True):
            np.add.at(count, (chain_path[:-1], chain_path[1:]), probability)

    log_posterior, counts, log_likelihood = forward_backward(scores, transitions)
    np.testing.assert_allclose(np.exp(log_posterior), wanted_posterior / likelihood)
    assert log_likelihood == pytest.approx(np.log(likelihood))
    for count, wanted in zip(counts, wanted_counts, strict=True):
        np.testing.assert_allclose(count, wanted / likelihood)
