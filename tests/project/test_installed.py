"""The commands from a wheel and from a git URL, each in a new environment under awkward conditions."""

import json
import os
import re
import subprocess
import time
import venv
from urllib.request import urlopen

import pytest
from common import ROOT, python

pytestmark = pytest.mark.installs


def wheel(folder):
    assert python("-m", "build", "--outdir", folder, ROOT).returncode == 0
    return next(folder.glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


def register_another_kernel(folder):
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    description = {"argv": ["no-such-python", "{connection_file}"], "display_name": "Other", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(description))


@pytest.mark.parametrize(("source", "writable_home"), [(wheel, False), (git_url, True)])
def test_every_command_works_outside_the_checkout(tmp_path, source, writable_home):
    folder = tmp_path / "mes modèles à moi"
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    install = [scripts / "python", "-m", "pip", "install", "-q", "-c", ROOT / "requirements.lock", source(tmp_path)]
    subprocess.run(install, check=True, cwd=folder)

    # Nobody can write below a plain file, not even root.
    (tmp_path / "file").touch()
    home = tmp_path / "home" if writable_home else tmp_path / "file" / "home"
    environment = {
        name: value for name, value in os.environ.items() if not re.match("XDG_|JUPYTER|PYTHONPATH|FRACDYN", name)
    }
    environment |= {"HOME": str(home), "USERPROFILE": str(home)}
    if writable_home:
        home.mkdir()
        environment |= {"JUPYTER_DATA_DIR": str(home / "jupyter"), "JUPYTER_PREFER_ENV_PATH": "0"}
        register_another_kernel(home / "jupyter")

    for arguments, made in (
        ("reproduce 5", "output/figures/05_two_prey_one_predator/figure_1.pdf"),
        ("sweep 5 --alpha 0.7", "output/sweep-5/bounds.csv"),
        ("analyse logistic_prey", "output/logistic_prey/tables/equilibria.csv"),
    ):
        subprocess.run([scripts / "fracdyn", *arguments.split()], check=True, cwd=folder, env=environment)
        assert (folder / made).is_file()

    log = tmp_path / "log"
    with log.open("w") as file:
        command = [scripts / "fracdyn", "lab", "--no-browser", "--port=0"]
        server = subprocess.Popen(command, cwd=folder, env=environment, stderr=file)
    try:
        while not (found := re.search(r"(http://127\.0\.0\.1:\d+)\S*(\?token=\w+)", log.read_text())):
            assert server.poll() is None, log.read_text()
            time.sleep(0.2)

        def ask(path):
            with urlopen(f"{found[1]}/api/{path}{found[2]}", timeout=60) as answer:
                return json.load(answer)

        assert ask("contents/00_start_here.ipynb")["writable"]
        assert ask("kernelspecs")["kernelspecs"]["python3"]["spec"]["argv"][0].startswith(str(scripts))
    finally:
        server.terminate()
        server.wait(60)
