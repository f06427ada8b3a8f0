from contextlib import ExitStack, closing

import pytest

from tests.service.helpers import Vendor, serving


@pytest.fixture
def serve():
    """A function that starts a service for a bench's office, and gives a vendor with all rights."""
    with ExitStack() as running:

        def start(bench, key=None, *, office=None, **options):
            server = running.enter_context(serving(office or bench.open(), **options))
            key = key or bench.office.add_api_key("register")
            return running.enter_context(closing(Vendor(server.address, key, bench.authority)))

        yield start


@pytest.fixture
def vendor(sqlite_bench, serve):
    return serve(sqlite_bench)
