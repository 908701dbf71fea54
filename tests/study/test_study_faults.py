"""Studies that would give a wrong answer that looks right, as the command meets them."""

from pathlib import Path

from dispatch import cli

FAULTS = Path(__file__).parent / "faults"


def test_formulas_with_no_saved_value_are_refused_by_cell(capsys):
    assert cli.run(["solve", str(FAULTS / "unsaved_formula" / "study.toml"), "--cap", "100"]) != 0
    printed = capsys.readouterr()
    assert "plants.xlsx has formulas with no saved value, in 'H2', 'F3'." in printed.err
    assert not printed.out


def test_exports_that_cancel_co2_are_named_with_the_answer(capsys):
    assert cli.run(["solve", str(FAULTS / "negative_co2" / "study.toml"), "--cap", "0"]) == 0
    printed = capsys.readouterr().out
    assert "cost 8,000.00 EUR/h" in printed  # 400 MW at 50, less 200 MW at 60
    assert "cancels other plants' CO2 under a cap: Interconnector." in printed
