"""The network between a cluster's nodes, as loopback proxies that a test can cut and heal."""

import contextlib
import itertools
import signal
import socket
import threading

from tests.support.broker import Cluster


class Link:
    """A TCP proxy. Bytes that a cut holds back are delivered when it heals, as TCP's retransmission would."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.outward, self.backward = threading.Event(), threading.Event()
        """Set while bytes pass to the target, and back from it."""
        self._sockets = set()
        self.heal()
        _in_background(self._accept)

    def heal(self):
        self._refuses = False
        self.outward.set()
        self.backward.set()

    def reset(self):
        """Closes the connections, and every new one until healed."""
        self._refuses = True
        _close(*list(self._sockets))

    def close(self):
        self.heal()
        self.reset()
        _close(self._listener)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                _in_background(self._serve, self._listener.accept()[0])

    def _serve(self, near):
        far = socket.socket()
        self._sockets |= {near, far}
        with contextlib.suppress(OSError):
            if not self._refuses:
                far.connect(self._target)
                backward = _in_background(_forward, far, near, self.backward)
                _forward(near, far, self.outward)
                backward.join()
        _close(near, far)
        self._sockets -= {near, far}


class LinkedCluster(Cluster):
    """Every route runs through a Link of its own."""

    def __init__(self, folder):
        super().__init__(folder)
        configs = {name: node.config["cluster"] for name, node in self.nodes.items()}
        self._links = {pair: Link(configs[pair[1]]["port"]) for pair in itertools.permutations(configs, 2)}
        # Nodes also dial the addresses that they learn from each other. This one refuses, so no route avoids the links.
        self._nowhere = socket.socket()
        self._nowhere.bind(("127.0.0.1", 0))
        for name, config in configs.items():
            config["advertise"] = f"127.0.0.1:{self._nowhere.getsockname()[1]}"
            config["routes"] = [f"nats://127.0.0.1:{self._links[name, other].port}" for other in self._others(name)]

    def __exit__(self, *failure):
        self.kill()
        self._nowhere.close()
        for link in self._links.values():
            link.close()

    def disconnect(self, name):
        """The node's routes are closed, so both sides know at once."""
        for other in self._others(name):
            self._links[name, other].reset()
            self._links[other, name].reset()

    def silence(self, name, *, sent=True, received=True):
        """The node's routes stay open, but what it sends, or receives, or both, does not arrive."""
        for other in self._others(name):
            dialled, accepted = self._links[name, other], self._links[other, name]
            if sent:
                dialled.outward.clear()
                accepted.backward.clear()
            if received:
                dialled.backward.clear()
                accepted.outward.clear()

    def freeze(self, name):
        """The node's clients get no answer either, on connections that stay open."""
        self.nodes[name].process.send_signal(signal.SIGSTOP)

    def heal(self):
        for node in self.nodes.values():
            node.process.send_signal(signal.SIGCONT)
        for link in self._links.values():
            link.heal()

    def _others(self, name):
        return [other for other in self.nodes if other != name]


def _forward(source, target, passing):
    with contextlib.suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(256 * 1024):
            passing.wait()
            target.sendall(data)
    passing.wait()
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


def _close(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()


def _in_background(function, *arguments):
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread
