"""Run a command that ends as soon as this script's standard input closes.

The system closes it when the process at the other end dies, however that dies. This is a script,
run by its path, and imports no more than it must, because every chain starts it.
"""

import os
import subprocess
import sys
import threading


def main(command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def kill_when_closed() -> None:
        os.read(0, 1)
        child.kill()

    threading.Thread(target=kill_when_closed, daemon=True).start()
    try:
        return child.wait()
    except KeyboardInterrupt:
        child.kill()
        return child.wait()


if __name__ == "__main__":
    status = main(sys.argv[1:])
    if status < 0:
        print(f"It was ended by signal {-status}.")
    sys.exit(bool(status))
