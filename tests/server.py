"""A web server on the loopback address, for files, Zarr stores and a little of OPeNDAP."""

import base64
import io
import os
import re
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote

import numpy as np


class Server(ThreadingHTTPServer):
    request_queue_size = 256
    serves_ranges = True
    login = None  # "user:password"
    token = None  # which the query must give as "sig"
    refuses = None  # a pattern of paths

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.folder = Path.cwd()
        self.opendap = {}  # Datasets of floats, by path
        self.sent = 0  # bytes

    def handle_error(self, *_):
        """Clients hang up once they have seen the start of a file."""


class Handler(SimpleHTTPRequestHandler):
    def __init__(self, request, client, server):
        super().__init__(request, client, server, directory=server.folder)

    def log_message(self, *_):
        pass

    def send_head(self):
        server = self.server
        path, _, query = self.path.partition("?")
        if server.login and "Authorization" not in self.headers:
            return self.answer(401, b"")
        if not self.is_allowed(path, query):
            return self.send_error(403)
        name, _, part = path.rpartition(".")
        if name in server.opendap:
            return self.answer(200, opendap(server.opendap[name], part, unquote(query)))
        file = Path(self.translate_path(path))
        if not file.is_file():
            return super().send_head()
        content = file.read_bytes()
        wanted = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        if wanted and server.serves_ranges:
            if not wanted[1]:
                return self.answer(206, content[-int(wanted[2]) :])
            return self.answer(206, content[int(wanted[1]) : int(wanted[2] or len(content)) + 1])
        return self.answer(200, content)

    def is_allowed(self, path, query):
        server = self.server
        if server.refuses and re.search(server.refuses, path):
            return False
        if server.token and parse_qs(query).get("sig") != [server.token]:
            return False
        if server.login:
            expected = "Basic " + base64.b64encode(server.login.encode()).decode()
            return self.headers.get("Authorization") == expected
        return True

    def answer(self, status, content):
        self.send_response(status)
        if status == 401:
            self.send_header("WWW-Authenticate", 'Basic realm="data"')
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if self.command == "GET":
            self.server.sent += len(content)
        return io.BytesIO(content)


def opendap(data, part, constraint):
    """The answers of DAP 2: attributes (das), structure (dds), or structure and values (dods)."""
    if part == "das":
        tables = [
            name + " {" + "".join(f'String {k} "{v}";' for k, v in one.attrs.items()) + "}"
            for name, one in data.variables.items()
        ]
        return ("Attributes {\n" + "\n".join(tables) + "\n}\n").encode()
    lines = []
    values = b""
    for wanted in constraint.split(",") if constraint else data.variables:
        name = wanted.partition("[")[0]
        ranges = [list(map(int, one.split(":"))) for one in re.findall(r"\[(.*?)\]", wanted)]
        key = tuple(slice(one[0], one[-1] + 1, one[1] if one[2:] else 1) for one in ranges)
        chosen = data.variables[name][key]
        sizes = "".join(f"[{dim} = {size}]" for dim, size in chosen.sizes.items())
        lines.append(f"Float64 {name}{sizes};")
        values += np.array([chosen.size] * 2, ">i4").tobytes()
        values += chosen.values.astype(">f8").tobytes()
    structure = ("Dataset {\n" + "\n".join(lines) + "\n} served;\n").encode()
    return structure if part == "dds" else structure + b"Data:\n" + values


@contextmanager
def serving(monkeypatch):
    """Serve the current folder. No proxy, from any setting, gets the requests."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "*")
    monkeypatch.setenv("NCRCENV_IGNORE", "1")  # the netCDF library's files may name a proxy
    monkeypatch.setenv("NETRC", os.devnull)
    with Server() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
