"""A child process ends by itself when its parent is killed."""

import socket
import subprocess
import sys

import pytest

from ica_asymptotics.runtime import children

PATIENCE = 120
"""Seconds after which a test gives up, so that a fault cannot hang the suite."""


def test_a_child_answers_or_gives_nothing():
    echo, large = "sys.stdout.buffer.write(request)", bytes(range(256)) * 4000
    assert children.output_of(echo, large, PATIENCE) == large
    assert children.output_of("print(1); 1 / 0", b"", PATIENCE) is None
    assert children.output_of("while True: pass", b"", 0.2) is None


@pytest.mark.parametrize(
    ("work", "limit"),
    [
        ("while True: pass", 2 * PATIENCE),
        ("import time; time.sleep(1000)", 2 * PATIENCE),
        pytest.param("sum(range(10**15))", 5, id="holding the lock in C", marks=pytest.mark.slow),
    ],
)
def test_a_child_does_not_outlive_a_killed_parent(work, limit):
    """The child holds a connection to this test, which closes only when the child is gone."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        code = f"import socket; line = socket.create_connection({server.getsockname()})\n{work}"
        start = f"runpy.run_path({children.__file__!r})['output_of']({code!r}, b'', {limit})"
        with subprocess.Popen([sys.executable, "-c", f"import runpy; {start}"]) as parent:
            line, _ = server.accept()
            parent.kill()
    with line:
        line.settimeout(PATIENCE)
        try:
            assert line.recv(1) == b""
        except ConnectionResetError:  # how Windows says it
            return
