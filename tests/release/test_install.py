"""The package as users get it: built from a copy of the checkout, and installed in a venv of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile

import pytest

from sdrfft.kernels.choose import available_kernels
from tests.support import ROOT, need

pytestmark = pytest.mark.timeout(600)


def run(*command, cwd=None, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "SDRFFT_", "GIT_"))}
    # These tests are of what is shipped, and optimising the kernels would take most of their time.
    variables = {**kept, "SDRFFT_CFLAGS": "-Og", **variables}
    result = subprocess.run([*map(str, command)], cwd=cwd, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    need(shutil.which("git") and (ROOT / ".git").exists(), "git, and a clone")
    copy = tmp_path_factory.mktemp("repository")
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.split("\0")
    for name in filter(lambda name: (ROOT / name).is_file(), names):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for action in (["init"], ["add", "."], ["commit", "-m", "Copy the checkout"]):
        run(*git, *action)
    return copy


@pytest.fixture(scope="module")
def git_url(repository):
    return f"git+{repository.as_uri()}"


@pytest.fixture(scope="module")
def dist(repository):
    """An sdist, and the wheel that is built from it."""
    need(shutil.which("gcc"), "gcc")
    run(sys.executable, "-m", "build", "--no-isolation", cwd=repository)
    return repository / "dist"


@pytest.fixture(scope="module")
def sdist(dist):
    return next(dist.glob("*.tar.gz"))


@pytest.fixture(scope="module")
def wheel(dist):
    return next(dist.glob("*.whl"))


def install(what, folder, **variables):
    """Return the `sdrfft` command. The venv borrows our dependencies, but not the hook that finds the checkout."""
    venv.create(folder / "venv", symlinks=True)
    [packages] = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, flags = folder / "venv/bin/python", ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    run(python, "-m", "pip", "install", "--ignore-installed", *flags, what, cwd=folder, **variables)
    assert run(python, "-c", "import sdrfft; print(sdrfft.__file__)", cwd=folder).stdout.startswith(str(packages))
    return python.with_name("sdrfft")


def demo(command, folder, *flags):
    result = run(command, "demo", "--duration", "50ms", "--workers", 2, "--stats", "stats.json", *flags, cwd=folder)
    assert "that a subscriber got" in result.stdout
    return json.loads((folder / "stats.json").read_text()), result.stderr


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git_url"])
def test_the_installed_demo_runs_on_the_best_kernel(request, tmp_path, kind):
    """The wheel has every kernel. The others, which compile again, leave some out."""
    without = [] if kind == "wheel" else ["avx512", "avx2"]
    command = install(request.getfixturevalue(kind), tmp_path, SDRFFT_WITHOUT=" ".join(without))
    stats, said = demo(command, tmp_path, "--board", "emulated")
    assert stats["kernel"] == next(kernel for kernel in available_kernels() if kernel not in without) != "numpy"
    assert all(stats["partials"][node] for node in ("worker0", "worker1", "board0"))
    assert "warning" not in said


def test_with_no_compiler_it_runs_on_numpy_and_says_so_once(sdist, tmp_path):
    stats, said = demo(install(sdist, tmp_path, CC=str(tmp_path / "no-compiler")), tmp_path)
    assert stats["kernel"] == "numpy"
    [warning] = [line for line in said.splitlines() if "warning" in line]
    assert "install a C compiler" in warning


def test_the_wheel_holds_the_package_and_nothing_else(repository, wheel):
    assert "-cp311-abi3-" in wheel.name
    tracked = run("git", "ls-files", "sdrfft", "firmware", cwd=repository).stdout.splitlines()
    expected = {re.sub("^firmware/", "sdrfft/firmware/", name) for name in tracked} | {"sdrfft/kernels/_native.abi3.so"}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held <= expected
    assert not {name for name in expected - held if not name.startswith("sdrfft/kernels/c/")}
    for ending in ("sdrfft_pico/node.py", "viewer/page/index.html", "sdrfft_spectrum.block.yml"):
        assert any(name.endswith(ending) for name in held)


def test_the_source_package_holds_the_whole_project(repository, sdist):
    with tarfile.open(sdist) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    assert set(run("git", "ls-files", cwd=repository).stdout.splitlines()) - held <= {".gitignore"}


def test_the_wheel_passes_auditwheel(wheel):
    need(sys.platform == "linux", "Linux")
    report = json.loads(run(sys.executable, "-m", "auditwheel", "show", "--json", wheel).stdout)
    assert report["overall_tag"].startswith("manylinux")
    assert not report["external_libs"]


def test_the_systemd_unit_is_valid_and_its_command_parses(tmp_path):
    from sdrfft.cli import Parser
    from sdrfft.cli.run import configure
    from sdrfft.settings.config import read_config

    text = (ROOT / "examples/sdrfft.service").read_text()
    program, _, *flags = re.search(r"^ExecStart=(.*)", text.replace("\\\n", ""), re.MULTILINE)[1].split()
    configure(parser := Parser())
    config = read_config(str(ROOT / "examples" / os.path.basename(parser.parse_args(flags).config)))
    assert config.keys() >= {"source", "publish", "out", "rotate"}
    (tmp_path / "sdrfft.service").write_text(text.replace(program, sys.executable))
    result = run(need(shutil.which("systemd-analyze"), "systemd"), "verify", tmp_path / "sdrfft.service")
    assert "sdrfft.service" not in result.stderr
