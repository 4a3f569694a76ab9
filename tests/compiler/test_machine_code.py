"""The cache of compiled code, in processes of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from sca.compiler import code_cache
from tests.conftest import ROOT

CALLEE = "from sca.compiler.kernels import kernel\n@kernel\ndef times(n):\n    return {} * n\n"
CALLER = """
import logging, os, sys
from callee import times
from sca.compiler.machine_code import MachineCode, load
def entry(n):
    return times(n)
code = MachineCode(os.environ.get("HOME_MODULE", "caller"), entry, (int,))
if __name__ == "__main__":
    logging.basicConfig(stream=sys.stdout, level="INFO", format="%(message).9s")
    load("a product", code)
    print(code(7), "numba" in sys.modules)
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2.0))
    settings = {"SCA_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path), "PYTHONPATH": str(ROOT)}

    def start(**changes):
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.Popen(command, env=os.environ | settings | changes, stdout=subprocess.PIPE, text=True)

    return start


def said(process):
    return process.communicate()[0].strip().replace("\n", " ")


def test_processes_share_the_cache_and_notice_changes_and_damage(start, tmp_path):
    assert [said(process)[-10:] for process in [start(), start()]] == ["14.0 False"] * 2
    assert said(start()) == "14.0 False"
    (tmp_path / "callee.py").write_text(CALLEE.format(3.0))
    assert said(start()) == "Compiling 21.0 False"
    for file in (tmp_path / "cache").iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert said(start()) == "Compiling 21.0 False"


def test_a_change_is_noticed_in_a_kernel_that_is_called_through_its_module(start, tmp_path):
    through_module = CALLER.replace("from callee import times", "import callee").replace("times(n)", "callee.times(n)")
    (tmp_path / "caller.py").write_text(through_module)
    assert said(start()) == "Compiling 14.0 False"
    (tmp_path / "callee.py").write_text(CALLEE.format(3.0))
    assert said(start()) == "Compiling 21.0 False"


@pytest.mark.skipif(os.name == "nt", reason="the spare folder is for POSIX accounts without a home")
def test_an_unwritable_cache_falls_back_to_a_private_folder(start, tmp_path):
    blocked = str(tmp_path / "caller.py" / "cache")
    assert [said(start(SCA_CACHE=blocked)) for _ in range(2)] == ["Compiling 14.0 False", "14.0 False"]


def test_it_compiles_in_its_own_process_if_no_other_can(start):
    assert said(start(HOME_MODULE="not_importable")) == "Compiling 14.0 True"


def test_the_key_changes_with_the_compiler(tmp_path):
    shutil.copytree(ROOT / "sca", tmp_path / "sca", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2.0))

    def key(first="pass"):
        command = [sys.executable, "-c", f"{first}; import caller; print(caller.code.key())"]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})

    keys = [key(), key("import llvmlite; llvmlite.__version__ = '99'")]
    assert key() == keys[0]
    with (tmp_path / "sca" / "compiler" / "machine_code.py").open("a") as source:
        source.write("# edited\n")
    keys.append(key())
    (tmp_path / "numba-99.dist-info").mkdir()
    (tmp_path / "numba-99.dist-info" / "METADATA").write_text("Name: numba\nVersion: 99\n")
    keys.append(key())
    assert len(set(keys)) == 4


def test_code_that_cannot_be_kept_leaves_no_file_and_is_reported(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path])
    (tmp_path / "key.code").mkdir()
    code_cache.store("key", b"code")
    assert [path.name for path in tmp_path.iterdir()] == ["key.code"]
    assert "Set SCA_CACHE" in caplog.text
