"""Stops a process for a while in simulated time.   usage: stall.py PID AFTER_SECONDS SECONDS

The conductor would wait for a stopped thread to wake, so the process's deadlines are put off until
the end of the stall. The layout of the world is that of tests/rig/simtime.h."""
import mmap
import os
import signal
import struct
import sys
import time

NOW, THREADS, SLEEPERS, SLEEPER = 8, 16, 24, struct.Struct("qii")

pid, after, seconds = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
with open(os.environ["SIM_WORLD"], "r+b") as file, mmap.mmap(file.fileno(), 0) as world:
    time.sleep(after)
    end = struct.unpack_from("q", world, NOW)[0] + int(seconds * 1e9)
    for slot in range(struct.unpack_from("i", world, THREADS)[0]):
        due, owner, thread = SLEEPER.unpack_from(world, SLEEPERS + slot * SLEEPER.size)
        if due and owner == pid:
            SLEEPER.pack_into(world, SLEEPERS + slot * SLEEPER.size, max(due, end + 1000), owner, thread)
    os.kill(pid, signal.SIGSTOP)
    time.sleep(seconds)
    os.kill(pid, signal.SIGCONT)
