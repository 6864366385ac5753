"""The installed package, away from the checkout. Its dependencies are this environment's."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_all_that_run_needs(tmp_path, icarus):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
    )
    site = tmp_path / "site"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    packages = sorted(path.name for path in site.iterdir() if not path.name.endswith("-info"))
    assert packages == ["polarshape", "polarshape_cli", "polarshape_hw", "polarshape_tb"]

    # -S skips the .pth file of the editable install, so only the wheel's files can be imported.
    program = (
        f"import sys; sys.path[:0] = {[str(site), sysconfig.get_path('purelib')]};"
        "from polarshape_cli.main import main; main()"
    )
    options = f"run tiny --sim {icarus} --frames 1 --max-frames 500 --json".split()
    output = subprocess.check_output([sys.executable, "-S", "-c", program, *options], cwd=tmp_path)
    assert json.loads(output)["verify"]["mismatches"] == 0
    assert (tmp_path / "out" / "report.html").exists()
