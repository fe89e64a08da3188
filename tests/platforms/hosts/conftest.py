from contextlib import closing

import pytest

from tests.platforms.hosts import network
from tests.platforms.hosts.standalone import Cluster


@pytest.fixture(scope="package")
def standalone(request, tmp_path_factory):
    if not network.is_possible():
        pytest.skip("separate hosts need Linux, root, iproute2 and util-linux")
    folder = tmp_path_factory.mktemp("hosts")
    with network.network(folder) as hosts, closing(Cluster(hosts, folder)) as cluster:
        cluster.compile_kernels(request.config.cache.mkdir("kernels"))
        cluster.start_master()
        for worker in cluster.workers:
            cluster.start_worker(worker)
        yield cluster


@pytest.fixture
def cluster(standalone):
    """The cluster with both of its workers, whatever the last test did to them."""
    standalone.repair()
    return standalone
