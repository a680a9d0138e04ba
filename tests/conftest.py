import os

import pytest
from hypothesis import HealthCheck, settings

import sweep
from sweep.campaign.cluster import local_client
from sweep.engines.cpu import CpuEngine
from sweep.engines.cuda import CudaEngine, find_gpu
from sweep.threads import one_blas_thread
from tests.engines.emulation import EmulatedCupy
from tests.wings import wing

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _quiet_machine(request, tmp_path_factory):
    """Keeps compiled kernels out of the user's own cache."""
    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("kernels") if cache else tmp_path_factory.mktemp("kernels")
    os.environ["HINGESWEEP_CACHE"] = str(folder)
    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def gpu():
    try:
        find_gpu()
    except sweep.InputError:
        pytest.skip("needs a real GPU")
    return CudaEngine()


@pytest.fixture(scope="session")
def emulated():
    return CudaEngine(cupy=EmulatedCupy())


@pytest.fixture(scope="session")
def cpu():
    return CpuEngine()


@pytest.fixture(scope="session", params=["cpu", "emulated", "gpu"])
def kernels(request):
    """Each way to run the one source."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def client():
    with local_client(2) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def small_case():
    return wing(
        sweep={
            "stiffness": {"parameter": "hinges.tip.stiffness", "values": [10, 22.5, 25, 50]},
            "speed": {"parameter": "flow.speed", "values": [120, 132, 135, 140, 150, 160, 175]},
        }
    )


@pytest.fixture(scope="session")
def small_store(small_case, client, tmp_path_factory):
    path = tmp_path_factory.mktemp("stores") / "small.zarr"
    sweep.run(small_case, path, engine="cpu", client=client, progress=False)
    return path


def pytest_terminal_summary(terminalreporter):
    """Prints what tests measured: the compiler's registers and spills, and studies' figures."""
    reports = terminalreporter.stats.get("passed", [])
    lines = [
        text for report in reports for name, text in report.user_properties if name == "figure"
    ]
    if lines:
        terminalreporter.section("measured")
        terminalreporter.write_line("\n".join(lines))
