"""joblib's configuration chooses the workers."""

import os
import threading

import pytest
from joblib import parallel_config

from dchungarian._api.parallel import results_of


@pytest.mark.parametrize("prefer", [None, "threads", "processes"])
def test_the_hint_and_the_number_of_jobs_are_followed(prefer):
    def worker(run):
        return os.getpid(), threading.get_ident()

    with parallel_config(prefer=prefer, n_jobs=2), results_of(worker, [()] * 2, None) as results:
        workers = list(results)
    assert worker(None) not in workers
    assert {process != os.getpid() for process, _ in workers} == {prefer == "processes"}
