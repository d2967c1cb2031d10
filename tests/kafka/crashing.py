"""Runs corestream, and signals it at a chosen call, so the product needs no hooks for faults.

python -m tests.kafka.crashing MODULE:NAME before|after NTH SIGNAL|SECONDS_TO_HANG ARGUMENTS...

With `instead` in place of `before`, the function is never called.
"""

import itertools
import os
import pkgutil
import signal
import sys
import time

from consumer.cli import main

if __name__ == "__main__":
    target, when, nth, signal_name = sys.argv[1:5]
    del sys.argv[1:5]
    module, _, path = target.partition(":")
    holder, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(f"{module}:{holder}")
    original, calls = getattr(owner, name), itertools.count(1)

    def strike(arguments):
        if arguments and hasattr(arguments[0], "flush"):
            arguments[0].flush(5)  # so that the open transaction is really in the log
        if signal_name.isdigit():
            return time.sleep(int(signal_name))
        os.kill(os.getpid(), signal.Signals[signal_name])
        return time.sleep(0.3)  # for the main thread to take the signal

    def wrapper(*arguments, **options):
        due = next(calls) == int(nth)
        if due and when == "before":
            strike(arguments)
        result = original(*arguments, **options)
        if due and when == "after":
            strike(arguments)
        return result

    setattr(owner, name, (lambda *_: None) if when == "instead" else wrapper)
    main()
