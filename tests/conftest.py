import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def wcnf(tmp_path):
    return tmp_path / "formula.wcnf"


@pytest.fixture
def cert(tmp_path):
    return tmp_path / "formula.cert"
