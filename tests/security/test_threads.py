"""What is built on first use, under threads and across a fork.

scripts/first_seal_race.py provokes the races themselves, which needs many fresh processes.
"""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pyhanko_certvalidator import CertificateValidator

from tests.security import pki
from tests.security.helpers import MESSAGE, seal


def test_chains_are_built_by_one_thread_at_a_time(monkeypatch):
    inside, most, validate = [], [], CertificateValidator.async_validate_path

    async def watched(self):
        inside.append(self)
        time.sleep(0.02)
        most.append(len(inside))
        inside.remove(self)
        return await validate(self)

    monkeypatch.setattr(CertificateValidator, "async_validate_path", watched)
    signer, trusts = pki.authority().signer(), [pki.trust() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda trust: seal(MESSAGE, signer, trust), trusts))
    assert set(most) == {1}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_child_seals_though_a_thread_of_its_parent_was_building_a_chain(monkeypatch):
    building, forked = threading.Event(), threading.Event()
    validate = CertificateValidator.async_validate_path

    async def held(self):
        if not building.is_set():
            building.set()
            forked.wait(60)
        return await validate(self)

    monkeypatch.setattr(CertificateValidator, "async_validate_path", held)
    signer, trust = pki.authority().signer(), pki.trust()
    with ThreadPoolExecutor(1) as pool:
        parent = pool.submit(seal, MESSAGE, signer, trust)
        assert building.wait(60)
        if not (pid := os.fork()):
            signal.alarm(30)
            try:
                seal(MESSAGE, signer, trust)
                os._exit(0)
            finally:
                os._exit(1)
        forked.set()
        assert parent.result()
    assert os.waitpid(pid, 0)[1] == 0
