"""Servers that cannot be used. Each is a stand-in on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import prefect
import pytest
from prefect.settings import PREFECT_API_KEY, temporary_settings
from services import dead_proxy

from aquafill.deployments.connection import require_server, using
from aquafill.errors import AquafillError


@pytest.fixture
def server(monkeypatch):
    """Gives the address of a server that answers the question for its version as told, and others with 422."""
    for name, value in dead_proxy().items():
        monkeypatch.setenv(name, value)
    answer = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer if self.path.endswith("/admin/version") else (422, "{}")
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()

        def answering(status, body="{}"):
            answer[:] = status, body
            return f"http://127.0.0.1:{listening.server_port}/api"

        yield answering
        listening.shutdown()


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (401, "{}", "wants a password or key; set PREFECT_API_AUTH_STRING"),
        (403, "{}", "PREFECT_API_KEY"),
        (407, "{}", "proxy that wants a password"),
        (200, '"2.20.1"', "is of version 2.20.1"),
        (200, '"4.0.0"', "is of version 4.0.0"),
        (200, "<html>", "ends in /api"),
        (200, "{}", "ends in /api"),
        (404, "{}", "ends in /api"),
        (502, "{}", "does not answer"),
    ],
)
def test_each_gives_one_sentence_with_no_password(server, status, body, words):
    with pytest.raises(AquafillError, match=words) as raised:
        require_server(server(status, body).replace("//", "//me:sesame@"))
    assert "sesame" not in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_wrong_key_is_told_from_a_missing_one(server):
    with temporary_settings({PREFECT_API_KEY: "sesame"}), pytest.raises(AquafillError, match="refuses the password"):
        require_server(server(401))


@pytest.mark.parametrize(("version", "blamed"), [("3.0.0", True), (prefect.__version__, False)])
def test_only_an_older_server_is_blamed_for_a_request_that_it_does_not_understand(server, version, blamed):
    api = server(200, json.dumps(version))
    assert str(require_server(api)) == version
    with pytest.raises(Exception, match="is of version 3.0.0" if blamed else "422"), using(api):
        prefect.get_client(sync_client=True).hello()
