import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_library_leaves_its_process_as_it_found_it(tmp_path):
    script = Path(__file__).with_name("process_state.py")
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    ran = subprocess.run([sys.executable, "-P", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout) == {"a change, to show that one would be seen": ["gc"]}
