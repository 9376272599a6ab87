"""Python code in a child process that outlives neither its time limit nor its parent."""

import os
import pickle
import subprocess
import sys

# The parent holds the child's input open, so the end of that input is the parent's death. A thread
# waits for it, on a copy: Windows cannot load a library while descriptor 0 is being read. That
# thread cannot run while C code holds the interpreter's lock, but faulthandler's timer can.
_PREAMBLE = """
import faulthandler, os, pickle, sys, threading
faulthandler.dump_traceback_later(float(sys.argv[1]), exit=True)
sys.path[:], request = pickle.load(sys.stdin.buffer)

def _exit_with_parent(lifeline):
    try:
        os.read(lifeline, 1)
    finally:
        os._exit(1)

threading.Thread(target=_exit_with_parent, args=[os.dup(0)], daemon=True).start()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
"""


def output_of(code: str, request: bytes, seconds: float) -> bytes | None:
    """What ``code`` prints, given the variable ``request``. None if it fails or is out of time."""
    command = [sys.executable, "-I", "-c", _PREAMBLE + code, str(seconds)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:
        assert child.stdin is not None
        lifeline = os.dup(child.stdin.fileno())  # communicate() closes the original
        try:
            output, _ = child.communicate(pickle.dumps((sys.path, request)), timeout=seconds)
        except subprocess.TimeoutExpired:
            return None
        finally:
            child.kill()
            os.close(lifeline)
    return None if child.returncode else output
