"""Loads the libraries and the programs, and then forks a command for each stand-in that asks."""

import gc
import importlib
import marshal
import os
import select
import signal
import socket
import sys

from tests.support.warm import COMMANDS
from tests.support.warm.stand_in import conditions

LONGEST_REQUEST = 2**20


def load():
    # As a command does, before it imports numpy.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from uspjob import programs
    from uspjob.deck import syntax

    works = [f"uspjob.programs.{name}.work" for name in programs.names()]
    for name in (*works, "uspjob.deck.interpreter", "scipy.spatial", "matplotlib.figure"):
        importlib.import_module(name)
    syntax._parser("job")
    # A collection in each command would copy all of these pages.
    gc.freeze()


def next_stand_in(listener):
    """Returns only in a new process, with the connection."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        if not os.fork():
            listener.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return connection
        connection.close()
    os._exit(0)


def become_its_command(connection):
    """Returns only in a new process, which has the stand-in's surroundings. This one reports how that ends."""
    request, (*streams, folder), _, _ = socket.recv_fds(connection, LONGEST_REQUEST, 4)
    wanted, words, environment = marshal.loads(request)
    if wanted != conditions():
        connection.send(b"0")
        os._exit(0)
    if process := os.fork():
        for stream in streams:
            os.close(stream)
        connection.send(b"%d" % process)
        connection.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]))
        os._exit(0)
    connection.close()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.fchdir(folder)
    os.close(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = words


if __name__ == "__main__":
    load()
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(sys.argv[1])
    listener.listen()
    print("ready", flush=True)
    become_its_command(next_stand_in(listener))
    sys.exit(COMMANDS[os.path.basename(sys.argv[0])].load()())
