"""The real application behind an imitation of CometBFT's JSON-RPC, with no consensus and no clock."""

import json
import threading
from base64 import b64decode, b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.ledger.comet.driver import Driver


class StandIn(Driver):
    """It commits what it is sent only if `eager`. `twist` can change any reply, given its parameters."""

    def __init__(self, path, genesis, log=(), **keeping):
        super().__init__(path, genesis, **keeping)
        self.block(*(entry.transaction for entry in log))
        self.eager, self.twist, self.sent = False, lambda parameters, reply: reply, threading.Event()
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                parameters = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["params"]
                reply = stand_in.twist(parameters, {"result": stand_in.result(parameters)})
                self.send_response(200)
                self.end_headers()
                self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def result(self, parameters):
        if "tx" in parameters:
            checked = self.call("check_tx", tx=b64decode(parameters["tx"]))
            if self.eager and not checked.code:
                self.block(b64decode(parameters["tx"]))
            self.sent.set()
            return {"code": checked.code, "log": checked.log, "data": checked.data.hex()}
        said = self.call("query", path=parameters["path"], data=bytes.fromhex(parameters["data"]))
        binary = {"key": b64encode(said.key).decode(), "value": b64encode(said.value).decode() or None}
        return {
            "response": {
                "code": said.code,
                "log": said.log,
                "height": str(said.height),
                "index": str(said.index),
                **binary,
            }
        }

    def close(self):
        self.server.shutdown()
        self.server.server_close()
        self.replica.close()
