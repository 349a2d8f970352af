"""Hosts on a switch that leads nowhere, as network namespaces, and faults between them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

SWITCH = "switch"
"""The script's own namespace, which holds the bridge."""
_TOOLS = {"ip": "iproute2", "nft": "nftables", "mosquitto": "mosquitto", "mount": "mount"}
_TOOLS |= dict.fromkeys(("unshare", "setpriv"), "util-linux")


def isolate() -> None:
    """Run this script again as the first process of new network, mount and process namespaces.

    However it ends, the kernel then removes every process, link, rule and mount that it made.
    """
    if os.getpid() == 1 and os.environ.get("NETLQR_ISOLATED"):
        return
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if sys.platform != "linux" or os.geteuid():
        sys.exit("This drill makes network namespaces, so it needs Linux and root.")
    if missing := sorted({package for tool, package in _TOOLS.items() if not shutil.which(tool)}):
        sys.exit(f"This drill needs more tools: apt install {' '.join(missing)}")
    command = ["setpriv", "--pdeathsig", "KILL", "unshare", "--net", "--mount-proc", "--pid"]
    command += ["--fork", "--kill-child", sys.executable, *sys.argv]
    try:
        sys.exit(subprocess.call(command, env=os.environ | {"NETLQR_ISOLATED": "1"}))
    except KeyboardInterrupt:
        sys.exit(130)


class Lan:
    """The `SWITCH` and `hosts`, each with an address and a /dev/shm. Call `isolate` first."""

    def __init__(self, hosts: list[str]) -> None:
        self.address = {name: f"192.0.2.{k}" for k, name in enumerate([SWITCH, *hosts], 1)}
        for folder in ("/run", "/dev/shm"):
            self._run(SWITCH, f"mount -t tmpfs tmpfs {folder}")
        self._run(SWITCH, "ip link add lan type bridge mcast_snooping 0")
        for host in hosts:
            Path("/run/memory", host).mkdir(parents=True)
            self._run(SWITCH, f"ip netns add {host}")
            self._run(SWITCH, f"ip link add to-{host} type veth peer name lan netns {host}")
            self._run(SWITCH, f"ip link set to-{host} master lan up")
        for name, address in self.address.items():
            self._run(name, "ip link set lo up")
            self._run(name, f"ip address add {address}/24 dev lan")
            self._run(name, "ip link set lan up")
            self._run(name, "ip route add 224.0.0.0/4 dev lan")

    def on(self, host: str) -> list[str]:
        """Return the words that run a command on `host`. Shared memory cannot leave a host."""
        if host == SWITCH:
            return []
        own_memory = f'mount --bind /run/memory/{host} /dev/shm && exec "$@"'
        return ["ip", "netns", "exec", host, "sh", "-c", own_memory, "sh"]

    def cut(self, host: str, others: list[str]) -> None:
        """Drop every packet between `host` and `others`."""
        self._drop(host, f"ip saddr {{ {', '.join(self.address[other] for other in others)} }}")
        for other in others:
            self._drop(other, f"ip saddr {self.address[host]}")

    def lose(self, percent: int) -> None:
        """Drop this share of the packets that reach each host from another, at random."""
        for name, address in self.address.items():
            self._drop(name, f"ip saddr != {address} counter numgen random mod 100 < {percent}")

    def heal(self) -> list[int]:
        """End the faults. Return the packets that the rules drew lots for, and those dropped."""
        counts = [0, 0]
        for name in self.address:
            for item in json.loads(self._run(name, "nft --json list ruleset"))["nftables"]:
                parts = item.get("rule", {}).get("expr", [])
                counters = [part["counter"]["packets"] for part in parts if "counter" in part]
                for k, packets in enumerate(reversed(counters), 1):
                    counts[-k] += packets
            self._run(name, "nft flush ruleset")
        return counts

    def _drop(self, host: str, match: str) -> None:
        # On arrival, so that the sender gets no error, as with a real fault.
        chain = f'type filter hook input priority 0; iifname "lan" {match} counter drop;'
        self._run(host, "nft --file -", f"table ip faults {{\nchain input {{ {chain} }}\n}}\n")

    def _run(self, host: str, command: str, text: str = "") -> str:
        words = [*self.on(host), *command.split()]
        return subprocess.run(
            words, input=text, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
