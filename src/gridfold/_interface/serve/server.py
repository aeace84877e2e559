"""Listen on the loopback address, and answer only the user who has the printed address."""

import errno
import logging
import secrets
import socket
import threading
import webbrowser
from pathlib import Path

from flask import Flask, Response, abort, request
from werkzeug.serving import make_server

from gridfold._base.errors import GridfoldError
from gridfold._interface.serve.routes import create_app
from gridfold._interface.serve.study_file import StudyFile

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
"""Unsaved edits are kept by the browser for one port, so the same is tried first."""

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, port: int, token: str) -> None:
    """Refuse what lacks the token, and what another site's page sends through the browser."""
    hosts, cookie = {f"{LOOPBACK}:{port}", f"localhost:{port}"}, f"gridfold-{port}"

    def is_token(given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> None:
        host = request.headers.get("Host")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This page answers only requests from itself.")
        has_token = is_token(request.args.get("token"))
        # A browser sends the cookie for pages on other ports of this machine too.
        is_own = request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
        if not (has_token or (is_own and is_token(request.cookies.get(cookie)))):
            abort(403, "Open the whole address that `gridfold serve` has printed, with its token.")

    @app.after_request
    def mark(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if response.status_code < 400 and is_token(request.args.get("token")):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port < 2**16:
        raise GridfoldError(f"--port {port}: a port is a number from 0 to 65535.")
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = "is in use" if error.errno == errno.EADDRINUSE else "is not open to you"
        raise GridfoldError(
            f"port {port} {reason}. Name another with --port, or leave that out for a free one."
        ) from None


def serve(file: Path, port: int | None, opens_browser: bool) -> None:
    study, token = StudyFile(file), secrets.token_urlsafe(32)
    with _listen(port) as listener:
        port, app = listener.getsockname()[1], create_app(study)
        guard(app, port, token)
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
        address = f"http://{LOOPBACK}:{port}/?token={token}"
        print(f"Open {address}")
        print(
            f"Results go to {study.folder / 'results'}. Ctrl+C ends the page, not a run.",
            flush=True,
        )
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
