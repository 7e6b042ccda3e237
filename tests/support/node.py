import pytest

from tests.support.shared import ROOT

MODULES = ROOT / "tests/node/node_modules"


def node_module(path):
    if not (MODULES / path).exists():
        pytest.skip("the npm packages are absent; `make test` installs them where there is npm")
    return MODULES / path
