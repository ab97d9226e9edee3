"""Four validators and an operator on loopback, in a scratch folder, until Ctrl-C: `make cluster`."""

import os
import shlex
import signal
import sys
import tempfile
import threading
from pathlib import Path

from setoff.ledger.comet.engine import find_engine
from setoff.ledger.comet.loopback import LoopbackChain
from setoff.network import folder
from setoff.network.http.serving import served
from setoff.network.requests import Policy
from setoff.network.settings import Settings

stop = threading.Event()
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda *_: stop.set())

with tempfile.TemporaryDirectory(prefix="setoff-cluster-") as scratch:
    home, contract = Path(scratch, "guild"), Path(__file__).with_name("contract.txt").read_bytes()
    settings, policy = Settings(unit="EUR"), Policy(admit_all=True)
    made = folder.create(home, "Synthetic Guild", {"EUR": 2}, contract, settings, policy)
    with LoopbackChain(Path(scratch), made.genesis) as chain:
        made.write(folder.SETTINGS, bytes(Settings(unit="EUR", validators=chain.urls)))
        with served(folder.Folder(home)) as (url, _):
            for number, process in chain.processes.items():
                print(f"Validator {chain.urls[number]}: process {process.pid}, folder {chain.homes[number]}")
            named = " ".join(f"--validator {one}" for one in chain.urls)
            programs = os.pathsep.join(str(Path(one).parent) for one in (sys.executable, find_engine()))
            print(f"Operator  {url}: folder {home}\n\nIn another terminal:\n")
            print(f'  export PATH={shlex.quote(programs)}:"$PATH"')
            print("  setoff keys new alder.keys")
            print(f"  setoff member join {url} --name Alder --keys alder.keys --agree {named}")
            print(f"  setoff network run {home}")
            print(f"  setoff validator status {' '.join(chain.urls)}")
            print("\nCtrl-C stops everything and deletes the folders.", flush=True)
            stop.wait()
