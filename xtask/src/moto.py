"""Serves S3 on a free port of the loopback, prints its URL, and ends when standard input does."""

import logging
import sys
import threading
from collections.abc import Callable

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

moto = DomainDispatcherApplication(create_backend_app)
turn = threading.Lock()


def one_at_a_time(request: dict[str, object], start_response: Callable[..., object]) -> list[bytes]:
    """Unlike S3, moto breaks when two clients use one object at once."""
    with turn:
        return list(moto(request, start_response))


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, one_at_a_time, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(f"http://127.0.0.1:{server.server_port}", flush=True)
sys.stdin.read()
