"""A headless LibreOffice of the tests' own, which shares nothing with the user's."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from rmoce_xl import RmoceError
from rmoce_xl.hosts.calc.installer import find_program, require_version

PATIENCE_SECONDS = 600


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must run this test, but: {reason}")
    pytest.skip(reason)


def require_libreoffice():
    """Skip unless LibreOffice can be driven. Returns a Python that has UNO."""
    try:
        require_version()
    except RmoceError as error:
        unavailable(str(error))
    program = find_program("soffice").parent
    for python in (program / "python", program.parent / "Resources/python", "/usr/bin/python3"):
        found = shutil.which(python)
        if (
            found
            and not subprocess.run([found, "-c", "import uno"], capture_output=True).returncode
        ):
            return found
    return unavailable("LibreOffice has no Python support (the package python3-uno).")


def private_environment(folder):
    """LibreOffice takes both its profile and its all-users extensions from these variables."""
    (folder / "shared").mkdir(exist_ok=True)
    return os.environ | {
        "HOME": str(folder),
        "APPDATA": str(folder),
        "UserInstallation": (folder / "profile").as_uri(),
        "UNO_SHARED_PACKAGES": (folder / "shared").as_uri(),
    }


def rmoce_xl(*arguments, environment=None, python=sys.executable):
    command = [python, "-m", "rmoce_xl", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


class Office:
    def __init__(self, python, environment):
        self.python = python
        self.pipe = f"rmoce{secrets.token_hex(6)}"
        flags = ["--headless", "--norestore", f"--accept=pipe,name={self.pipe};urp;"]
        # As from the desktop: with some other Python first on PATH, Calc may not find `uno`.
        environment = environment | {"PATH": os.pathsep.join(["/usr/bin", environment["PATH"]])}
        self.process = subprocess.Popen(
            [find_program("soffice"), *flags],
            env=environment,
            start_new_session=True,
        )

    def ask(self, action, **request):
        client = Path(__file__).with_name("uno_client.py")
        reply = subprocess.run(
            [self.python, client, self.pipe, action],
            input=json.dumps(request),
            stdout=subprocess.PIPE,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=True,
        )
        return json.loads(reply.stdout)

    def calculate(self, path, inputs=None, save_as=None):
        """The result of every formula, by sheet, row and column. An error is its text."""
        results = self.ask(
            "calculate",
            path=path.as_uri(),
            inputs=inputs or {},
            save_as=save_as and save_as.as_uri(),
        )
        return {(sheet, row, column): value for sheet, row, column, value in results}

    def close(self):
        try:
            self.ask("stop")
            self.process.wait(PATIENCE_SECONDS)
        finally:
            if hasattr(os, "killpg"):
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self.process.pid, signal.SIGKILL)
