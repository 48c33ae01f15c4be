import pytest

from edsim.scenario.scenario import ENGINES


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param
