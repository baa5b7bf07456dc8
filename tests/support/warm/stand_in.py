"""Has the server run the command whose name this file bears, and ends as that does."""

import marshal
import os
import resource
import signal
import socket
import sys

STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def conditions():
    """What a forked process would not take over."""
    settings = {name: value for name, value in os.environ.items() if name.startswith(("PYTHON", "LANG", "LC_ALL"))}
    if settings.get("LC_ALL") == "C":
        # There Python uses UTF-8 all the same.
        del settings["LC_ALL"]
    limits = [resource.getrlimit(each) for each in (resource.RLIMIT_AS, resource.RLIMIT_FSIZE, resource.RLIMIT_NOFILE)]
    os.umask(mask := os.umask(0))
    return settings, limits, mask, os.getpriority(os.PRIO_PROCESS, 0)


def main():
    folder, name = os.path.split(sys.argv[0])
    real = os.path.join(os.path.dirname(sys.executable), name)
    # The listing itself takes a fourth descriptor, or else that of a stream which is closed.
    if sorted(os.listdir("/proc/self/fd")) == ["0", "1", "2", "3"] and all(map(is_open, range(3))):
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
            server.connect(os.path.join(folder, "socket"))
            request = marshal.dumps((conditions(), [real, *sys.argv[1:]], dict(os.environ)))
            socket.send_fds(server, [request], [*range(3), os.open(".", os.O_PATH)])
            if process := int(server.recv(16)):
                follow(process, server)
    os.execv(real, [real, *sys.argv[1:]])


def is_open(descriptor):
    return os.path.exists(f"/proc/self/fd/{descriptor}")


def follow(process, server):
    # A pipe must end when the command closes it.
    os.close(0)
    os.close(1)
    for number in STOPS:
        signal.signal(number, lambda number, _: os.kill(process, number))
    status = int(server.recv(16))
    if status < 0:
        if status != -signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


if __name__ == "__main__":
    main()
