import contextlib

import pytest

from tests.hosts.office import Office, private_environment, require_libreoffice, rmoce_xl


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """A running Calc, with the extension installed by the product's own command."""
    python = require_libreoffice()
    environment = private_environment(tmp_path_factory.mktemp("office"))
    installed = rmoce_xl("install", "libreoffice", environment=environment)
    assert installed.returncode == 0, installed.stderr
    with contextlib.closing(Office(python, environment)) as running:
        yield running
