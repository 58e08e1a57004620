"""An engine that has done its imports, and is forked for each run. Those take longer than most tests' work.

The plugin is given a small program in the place of Python, which hands its command line and its output to the engine.
Run as a script, this file is that engine.
"""

import gc
import json
import os
import pkgutil
import select
import signal
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

STAND_IN = """#!{python} -IS
import json, os, socket, sys
assert sys.argv[1:4] == ["-P", "-m", "leakmap"]
engine = socket.socket(socket.AF_UNIX)
engine.connect({address!r})
socket.send_fds(engine, [b"."], [1])
engine.sendall(json.dumps([sys.argv[4:], dict(os.environ), os.getcwd()]).encode() + b"\\n")
sys.exit(ord(engine.recv(1) or b"\\1"))
"""


@contextmanager
def serving(python, variables):
    """Gives the program for LEAKMAP_PYTHON."""
    with tempfile.TemporaryDirectory() as folder:
        program, address = Path(folder, "python"), f"{folder}/socket"
        program.write_text(STAND_IN.format(python=sys.executable, address=address))
        program.chmod(0o755)
        variables = variables | {"OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([python, "-P", __file__, address], env=variables, **pipes) as engine:
            assert engine.stdout.readline() == b"ready\n"
            yield program


class Run(socketserver.StreamRequestHandler):
    def handle(self):
        _, (output,), _, _ = socket.recv_fds(self.request, 1, 1)
        arguments, variables, folder = json.loads(self.rfile.readline())
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.chdir(folder)
        os.environ.clear()
        # A model is solved once for all the tests.
        os.environ.update(variables, LEAKMAP_CACHE=str(Path(self.server.server_address).with_name("cache")))
        tempfile.tempdir = None
        threading.Thread(target=self.cancel_when_left, daemon=True).start()
        try:
            status = import_module("leakmap.cli").main(arguments)
        except Exception:
            traceback.print_exc()
            status = 1
        with suppress(OSError):
            sys.stdout.flush()
            self.request.send(bytes([status]))
        os._exit(0)

    def cancel_when_left(self):
        self.request.recv(1)
        os.kill(os.getpid(), signal.SIGTERM)


class Engine(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


def serve(address):
    """Until its input is closed."""
    gc.disable()
    for module in pkgutil.walk_packages(import_module("leakmap").__path__, "leakmap."):
        if not module.name.endswith(("__main__", "wntr_model", "epanet22")):
            import_module(module.name)
    with Engine(address, Run) as engine:
        print("ready", flush=True)
        while sys.stdin not in select.select([sys.stdin, engine], [], [])[0]:
            engine.handle_request()


if __name__ == "__main__":
    serve(sys.argv[1])
