"""Programs that need a Python of their own, because they crash or must start afresh."""

import subprocess
import sys


def start_python(program, *arguments, **options):
    return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], **options)
