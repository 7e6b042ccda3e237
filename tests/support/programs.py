import os
import shutil

import pytest


def program(name):
    """The path of a server's program, which Debian keeps off an ordinary user's PATH."""
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if path is None:
        pytest.skip(f"{name} is absent")
    return path
