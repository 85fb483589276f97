"""The benchmark's rules. Nothing here depends on how long anything takes."""

from run import race


def test_a_wrong_or_broken_peer_is_not_compared(capsys):
    contestants = {"hawkeskit": lambda: 1, "numpy": lambda: 2, "scipy": lambda: 1 / 0}
    assert not race("", contestants, lambda answer: answer != 1 and "wrong", None, 1)
    assert race("", contestants | {"numba": lambda: 1}, lambda a: a != 1 and "wrong", None, 1)
    printed = capsys.readouterr().out
    assert "not compared: wrong" in printed and "not compared: raised ZeroDivisionError" in printed
