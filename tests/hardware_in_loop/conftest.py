import subprocess

import pytest

from tests.support import COMMAND


@pytest.fixture
def serve(tmp_path):
    """Starts ``simalyzer sim serve`` in another process, and returns its bench file."""
    servers = []

    def start(*arguments):
        path = tmp_path / "served.toml"
        command = [*COMMAND, "sim", "serve", "--out", str(path), *arguments]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        assert "Serving" in servers[-1].stdout.readline()
        return path

    yield start
    for server in servers:
        server.terminate()
        server.communicate(timeout=30)
        assert server.returncode == 0
