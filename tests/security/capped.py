"""Verify files under a cap on memory and processor time; print the code of each refusal."""

import resource
import sys
from pathlib import Path

from xpass._report import XPassError
from xpass.security import Trust, verify

MEMORY = 2**30
SECONDS_A_FILE = 20


def main(anchor, producer, *files):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    trust = Trust(anchors=anchor, producer=producer)
    for file in files:
        used = resource.getrusage(resource.RUSAGE_SELF)
        allowed = int(used.ru_utime + used.ru_stime) + SECONDS_A_FILE
        resource.setrlimit(resource.RLIMIT_CPU, (allowed, resource.RLIM_INFINITY))
        try:
            verify(Path(file).read_bytes(), trust)
        except XPassError as error:
            print(error.report.findings[0].code, flush=True)
        else:
            print("accepted", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
