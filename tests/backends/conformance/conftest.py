"""Every test here that takes ``backend_name`` or ``backend`` runs on each backend."""

import pytest

from pepv_hc._backends import get_backend

# What each needs in place, and its public name.
BACKENDS = {
    "embedded": (None, "embedded"),
    "stand-in": ("stand_in", "hc"),
    "julia": ("julia", "hc"),
}


# The wider scope makes pytest run the tests backend by backend, so that a worker is reused.
@pytest.fixture(scope="session", params=BACKENDS)
def backend_kind(request):
    return request.param


@pytest.fixture
def backend_name(backend_kind, request):
    fixture, name = BACKENDS[backend_kind]
    if fixture:
        request.getfixturevalue(fixture)
    return name


@pytest.fixture
def backend(backend_name):
    return get_backend(backend_name)
