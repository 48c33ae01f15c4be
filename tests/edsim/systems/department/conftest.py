import pytest

from edsim.scenario import ENGINES


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param
