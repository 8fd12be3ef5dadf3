import pytest

from tests.cluster.clusters import Cluster, band


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), ["a", "b"]) as running:
        yield running


@pytest.fixture(scope="package")
def raw(tmp_path_factory):
    path = tmp_path_factory.mktemp("raw") / "band_100M_2Msps.cs16"
    band(700_001).tofile(path)
    return path
