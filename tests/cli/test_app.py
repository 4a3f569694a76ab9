import errno
import io
import logging
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
import typer

from sca._version import __version__
from sca.cli import console, main
from sca.cli.app import app, run
from sca.cli.console import NOT_CONVERGED, progress_bar, say, show_table, warn
from sca.tables import InputError


@pytest.mark.parametrize(
    ("outcome", "status", "message"),
    [
        (InputError("a.csv: [red]x", "b"), 2, "Error: a.csv: [red]x\nError: b\n"),
        (PermissionError(13, "Permission denied", "out"), 2, "Error: out: Permission denied.\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (typer.Exit(NOT_CONVERGED), 3, ""),
    ],
)
def test_outcomes(monkeypatch, capsys, outcome, status, message):
    monkeypatch.setattr(app, "registered_commands", [])

    @app.command()
    def trial():
        logging.getLogger("sca.stock").info("read")
        with progress_bar() as progress:
            progress("Peels", 1, 2)
            raise outcome

    with pytest.raises(SystemExit) as stop:
        main(["trial"])
    assert stop.value.code == status
    assert capsys.readouterr().err.replace("\n\n", "\n") == "read\n" + message


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"sca {__version__}\n"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sca", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded and "Usage" in result.stdout
    assert not loaded & {"numpy", "numba", "pandas", "scipy", "pydantic", "matplotlib"}


def test_a_closed_pipe_and_an_ascii_console_do_not_stop_the_work():
    script = (
        "from sca.cli import main; from sca.cli.app import app; from sca.cli.console import say, warn\n"
        "app.command('trial')(lambda: (say('å'), say('more'), warn('done å')) and None); main(['trial'])"
    )
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run([sys.executable, "-c", script], stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (result.returncode, result.stderr.strip()) == (0, rb"Warning: done \xe5")


class Refusing(io.StringIO):
    """A buffered stream that cannot pass its text on."""

    def __init__(self, number):
        super().__init__()
        self.number = number

    def flush(self):
        if self.getvalue():
            raise OSError(self.number, os.strerror(self.number))


@pytest.mark.parametrize(
    ("platform", "number", "arguments", "status"),
    [
        ("win32", errno.EINVAL, ["trial"], 0),
        ("win32", errno.EINVAL, ["trial", "--help"], 141),
        ("linux", errno.EINVAL, ["trial"], 2),
        ("win32", errno.ENOSPC, ["trial"], 2),
    ],
)
def test_a_closed_pipe_on_windows_is_no_error_and_no_fault_in_printing_loses_files(
    monkeypatch, capsys, tmp_path, platform, number, arguments, status
):
    monkeypatch.setattr(app, "registered_commands", [])
    stream = Refusing(number)

    @app.command()
    def trial():
        say("a result")
        (tmp_path / "result.csv").write_text("1")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(os, "dup2", lambda *_: stream.truncate(0))
        patch.setattr(stream, "fileno", lambda: 1)
        patch.setattr(console, "sys", SimpleNamespace(platform=platform, stdout=stream, stderr=sys.stderr))
        assert run(arguments) == status
    stream.truncate(0)
    assert (tmp_path / "result.csv").exists() == (arguments == ["trial"])
    assert ("Error" in capsys.readouterr().err) == (status == 2)


def test_results_are_printed_last_and_in_order_even_after_an_error(monkeypatch):
    monkeypatch.setattr(app, "registered_commands", [])
    out, err = io.StringIO(), io.StringIO()
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)

    @app.command()
    def trial():
        warn("before")
        say("a result")
        warn("after")
        assert (out.getvalue(), err.getvalue()) == ("", "Warning: before\n")
        raise InputError("bad")

    assert run(["trial"]) == 2
    assert (out.getvalue(), err.getvalue()) == ("a result\n", "Warning: before\nWarning: after\nError: bad\n")


@pytest.mark.parametrize("terminal", [False, True])
def test_tables_lose_nothing_in_a_narrow_window(monkeypatch, capsys, terminal):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    columns = {
        "year": [2001.0],
        "fleet": ["[b]x:fish:"],
        "f": [0.123456],
        "objective": [12345.678],
        "gradient": [1.5e-9],
    }
    show_table(pd.DataFrame(columns | {f"n{age}": [1234567.8 + age] for age in range(9)}), "[i]Title")
    text = re.sub(r"\x1b\[\d+m", "", capsys.readouterr().out)
    assert {"2001", "[b]x:fish:", "0.1235", "12,345.68", "1.5e-09", "1,234,568", "1,234,576", "[i]Title"} <= set(
        text.split()
    )
    assert not terminal or max(map(len, text.splitlines())) <= 30


def test_escape_codes_stay_text(capsys):
    say("a\x1b[2Jb")
    assert capsys.readouterr().out == "a\\x1b[2Jb\n"
