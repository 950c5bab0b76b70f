"""`hagaha serve`: the web application on its socket, and its workers."""

import logging
import socket
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import uvicorn

from hagaha.errors import HagahaError
from hagaha.service import accounts, logs
from hagaha.service.app import create_app
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.processes import check_models, supervising

_EVERY_ADDRESS = ("0.0.0.0", "::")
_FAREWELL_SECONDS = 5

log = logging.getLogger("hagaha.service")


def serve(
    config: Config, host: str, port: int, *, names: Sequence[str] = (), workers: int = 1
) -> None:
    logs.configure()
    check_models(config)
    shown = "localhost" if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
    hosts = (*config.allowed_hosts, shown, *names)
    config = replace(config, allowed_hosts=tuple(name.lower() for name in hosts))
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        database = Database(config)
        stack.callback(database.close)
        database.migrate()
        for _ in range(workers):
            stack.enter_context(supervising(config))
        app = create_app(config, database)
        with database.writing() as session:
            token = accounts.setup_token(session)
        url = f"http://{shown}:{listener.getsockname()[1]}"
        print(f"hagaha is at {url}", flush=True)
        if token:
            print(f"Create the owner, once: {accounts.join_link(url, token)}", flush=True)
        if config.index is None:
            log.warning("no --index: pages are recognised and can be reviewed, but not corrected")
        options = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_FAREWELL_SECONDS,
        )
        uvicorn.Server(options).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise HagahaError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    # asyncio sets this only on sockets of its own making. Without it each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
