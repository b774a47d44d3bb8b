"""Runs a command that is told to stop when standard input closes, as it does however the parent dies.

Run as a script: `python launcher.py COMMAND...`. Unlike a parent-death signal, this works on macOS too, and does not
depend on the thread that started it.
"""

import os
import signal
import sys


def main(command: list[str]) -> None:
    server = os.getpid()
    if os.fork() == 0:
        # The watcher must not keep the server's lock or log open.
        os.closerange(1, 65_536)
        while os.read(0, 1):
            pass
        if os.getppid() == server:
            os.kill(server, signal.SIGTERM)
        os._exit(0)
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
