import logging

import numpy as np
import pytest

from dchungarian.pot._lazy import formula


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def clouds(rng):
    return rng.normal(size=(23, 2)), rng.normal(size=(31, 2)) + 1


@pytest.fixture
def weights(rng):
    """Generic masses with total 3: the plan is unique, and so are the centred duals."""
    return 3 * rng.dirichlet(np.ones(23)), 3 * rng.dirichlet(np.ones(31))


@pytest.fixture
def lazy(monkeypatch):
    """Make `dist` treat small clouds as it treats large ones."""
    monkeypatch.setattr(formula, "PLAIN_ENTRIES", 0)


@pytest.fixture(params=["small", "large"])
def either_form(request):
    if request.param == "large":
        request.getfixturevalue("lazy")


@pytest.fixture
def events(caplog):
    """Return a function that tells what was logged since it was last called."""
    caplog.set_level(logging.DEBUG, logger="dchungarian.pot")
    phrases = {"ours": "solved by dchungarian", "pot": "passed to POT", "dense": "cost dense"}

    def since_last_call():
        text = "\n".join(caplog.messages)
        caplog.clear()
        return {event for event, phrase in phrases.items() if phrase in text}

    return since_last_call
