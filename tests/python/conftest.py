"""Tests of the installed Python package. The native command and plain NumPy are their truth."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def native():
    def call(*arguments):
        return subprocess.run([ROOT / "target" / "release" / "cutloop", *arguments], capture_output=True, text=True)

    return call


@pytest.fixture
def native_json(native):
    return lambda *arguments: json.loads(native(*arguments, "--json").stdout)


@pytest.fixture
def python():
    """Runs code in an interpreter of its own, and returns what it printed. The timeout only ends a hang."""

    def call(code):
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return call
