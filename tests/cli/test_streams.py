"""Output into files, pipes and terminals of every kind."""

import io
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ica_asymptotics as ica
from ica_asymptotics.cli import main
from ica_asymptotics.files import write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no /dev, FIFOs or file modes")
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /proc")
COMMAND = [sys.executable, "-m", "ica_asymptotics"]


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.txt").write_bytes(b"earlier\n")
    return path


@pytest.fixture
def table(tmp_path):
    np.save(path := tmp_path / "data.npy", np.random.default_rng(0).exponential(size=(2000, 2)))
    return path


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w", encoding="utf-8") as stream:
        yield stream


@pytest.fixture
def status(monkeypatch):
    """Run the command line in this process, with some of its streams replaced."""

    def run(arguments, **streams):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            for name, stream in streams.items():
                patch.setattr(sys, name, stream)
            main(arguments.split() if isinstance(arguments, str) else list(map(str, arguments)))
        return stop.value.code

    return run


@posix
def test_matrices_sent_to_standard_output_are_added_to_the_log(table, log):
    options = ["--unmixing", "/dev/stdout", "--mixing", "/dev/stderr", "--sources", log, "--json"]
    with log.open("ab") as file:
        subprocess.run([*COMMAND, "fit", table, *options], stdout=file, stderr=file, check=True)
    lines = log.read_text("utf-8").splitlines()
    assert lines[:2] == ["earlier", "IC1,IC2"]
    assert lines[2002:2009:3] == [",1,2", ",IC1,IC2", "{"]


@posix
@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("is_linked", [False, True])
@pytest.mark.parametrize(
    "folder",
    ["/dev/fd", *(pytest.param(f"/proc/{p}/fd", marks=linux) for p in ("self", "thread-self"))],
)
def test_a_descriptor_is_written_in_turn(log, monkeypatch, folder, is_linked, mode):
    with log.open(mode, encoding="utf-8") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        path = f"{folder}/{file.fileno()}"
        if is_linked:
            log.with_name("inner").symlink_to(path)
            (path := log.with_name("outer")).symlink_to("inner")
        print("before")
        write_atomically(path, "ν\n")
        print("after")
    assert log.read_text("utf-8") == "earlier\n" * (mode == "a") + "before\nν\nafter\n"


@posix
@pytest.mark.parametrize(
    ("command", "name"), [("derive def -o", "a.md"), ("map gamma(1..2) U --points 2 --csv", "a")]
)
def test_documents_and_grids_are_added_too(cli, log, command, name):
    with log.open("ab") as file:
        log.with_name(name).symlink_to(f"/dev/fd/{file.fileno()}")
        assert cli(*command.split(), log.with_name(name)).status == 0
    assert log.read_bytes().startswith(b"earlier\n") and log.stat().st_size > 50


@posix
def test_a_fifo_stays_one(tmp_path):
    os.mkfifo(path := tmp_path / "fifo")
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(path.read_bytes)
        write_atomically(path, b"sent")
    assert received.result() == b"sent" and path.is_fifo()
    with pytest.raises(ica.InputError, match="cannot be read back"):
        ica.simulate(["L", "U"], checkpoint=path)


@posix
def test_a_file_behind_a_link_is_replaced_and_keeps_its_mode(log):
    log.chmod(0o640)
    (link := log.with_name("link")).symlink_to(log)
    write_atomically(link, "new")
    assert (log.read_bytes(), stat.S_IMODE(log.stat().st_mode)) == (b"new", 0o640)
    assert link.is_symlink() and len(list(log.parent.iterdir())) == 2


@posix
def test_what_cannot_be_written_is_refused(log):
    (loop := log.with_name("loop")).symlink_to("loop")
    with log.open("rb") as file:
        causes = {loop: "loop", "/dev/fd/987": "not open", f"/dev/fd/{file.fileno()}": "Bad file"}
        for path, cause in causes.items():
            with pytest.raises(ica.InputError, match=cause):
                write_atomically(path, "new")
    assert log.read_bytes() == b"earlier\n"


def test_a_closed_pipe_is_quiet_to_the_end(closed_pipe):
    done = subprocess.run([*COMMAND, "are", "L", "U"], stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("is_buffered", [True, False])
@pytest.mark.parametrize("arguments", ["--help", "are -h", "--version", "asv L U --json"])
def test_a_closed_pipe_is_no_refutation(status, closed_pipe, capsys, arguments, is_buffered):
    closed_pipe.reconfigure(line_buffering=not is_buffered)
    assert status(arguments, stdout=closed_pipe) == 141
    assert capsys.readouterr().err == ""


@posix
def test_a_matrix_sent_into_a_closed_pipe(cli, table, closed_pipe):
    assert cli("fit", table, "--sources", f"/dev/fd/{closed_pipe.fileno()}") == (141, "", "")


@pytest.mark.parametrize("is_absent", [True, False])
@pytest.mark.parametrize(
    ("arguments", "expected"), [("asv t(3) U --json", 0), ("asv N N", 2), ("asv --nonsense", 2)]
)
def test_lost_messages_change_nothing(status, closed_pipe, capsys, arguments, expected, is_absent):
    assert status(arguments, stderr=None if is_absent else closed_pipe) == expected
    assert capsys.readouterr().out[:1] == ("" if expected else "{")


@linux
def test_a_full_disk_is_an_error(status, capsys):
    with open("/dev/full", "w", encoding="utf-8") as full:
        assert status("are L U", stdout=full) == 2
    assert "No space" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-16"])
def test_files_and_pipes_get_utf_8(status, encoding):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
    assert status("moments L", stdout=out) == 0
    assert status("moments νé", stderr=err) == 2
    assert "σ² - λ²" in out.buffer.getvalue().decode() and "νé" in err.buffer.getvalue().decode()


@pytest.mark.slow
def test_utf_8_whatever_the_environment_says():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONUTF8": "0"}
    assert "ν" in subprocess.check_output([*COMMAND, "derive", "sym2"], env=environment).decode()


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", rb"\u03c3\xb2"), ("cp437", b"\xe5\xfd")])
def test_a_terminal_keeps_its_encoding(status, encoding, shown):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    out, err = (io.TextIOWrapper(Terminal(), encoding) for _ in range(2))
    assert status("moments L", stdout=out) == 0
    assert status("σ²", stderr=err) == 2
    assert shown in out.buffer.getvalue() and shown in err.buffer.getvalue()
