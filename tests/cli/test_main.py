import subprocess
import sys


def test_the_exit_is_quiet_after_georinex_has_brought_in_its_decompressor():
    script = "import sys, georinex; from srgps.cli.main import main; sys.argv[1:] = ['--version']; main()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
