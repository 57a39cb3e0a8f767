"""The package as users get it: from a wheel or a git URL, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import EXAMPLES, ROOT


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    )


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(
        ROOT / "fsos_maxsat", folder / "fsos_maxsat", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run("git", *step, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_bound(tmp_path, repository, source):
    pip, site = [sys.executable, "-m", "pip"], tmp_path / "site"
    requirement = f"git+file://{repository}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (requirement,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, requirement)
    # A file in each cache folder's place makes the install read-only, even for root.
    for package in site.glob("fsos_maxsat/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    cache = tmp_path / "cache" if source == "wheel" else "/dev/null/nowhere"
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "XDG_CACHE_HOME": str(cache),
        "HOME": str(cache),
    }
    options = {"cwd": tmp_path, "env": environment}
    located = run(
        sys.executable, "-c", "import fsos_maxsat; print(fsos_maxsat.__file__)", **options
    )
    assert located.stdout.startswith(str(site))

    command = [site / "bin/fsos-maxsat", "bound", EXAMPLES / "graph.txt", "--json"]
    first = run(*command, **options)
    assert json.loads(first.stdout)["status"] == "optimal" and "compiling" in first.stderr
    if source == "wheel":
        assert "compiling" not in run(*command, **options).stderr
