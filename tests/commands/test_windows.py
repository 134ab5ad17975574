"""What Windows leaves to the program. Its console is imitated."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from define_cli.views import streams


def test_a_pattern_stands_for_files_but_not_as_the_value_of_an_option(toy, define, write):
    toy(file="a [1].toml", K=1.0, K_2="2 * K", Y="K")
    toy(file="b.toml"), write("Kitchen", "")
    assert define("run", "*.toml").status == 0
    assert define("diff", "?*.parquet", "--check").status == 0
    assert "K_2" in define("export", "b.par*", "--vars", "K*", "-o", "-").out
    assert "none*.toml" in define("run", "none*.toml").err


@pytest.mark.parametrize("modern", [True, False])
def test_escape_codes_go_only_to_a_console_that_has_agreed_to_them(modern, monkeypatch, capsys):
    modes = {-12: 0x3}

    def get_mode(console, mode):
        mode.contents.value = modes[ctypes.c_long(console.value).value]
        return 1

    def set_mode(console, mode):
        modes[ctypes.c_long(console.value).value] = mode if modern else 0x3
        return int(modern)

    system = SimpleNamespace(GetStdHandle=lambda number: number, GetConsoleMode=get_mode, SetConsoleMode=set_mode)
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "WinDLL", lambda name: system, raising=False)
        patch.setattr(sys, "platform", "win32")
        patch.setattr(streams, "is_terminal", lambda err: True)
        patch.setenv("TERM", "")
        patch.delenv("NO_COLOR", raising=False)
        streams.say("warning", "hot")
    assert ("\x1b[" in capsys.readouterr().err, modes[-12]) == ((True, 0x7) if modern else (False, 0x3))
