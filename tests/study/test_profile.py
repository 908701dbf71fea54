import pytest

from dispatch.study.assembly.build import build_study


@pytest.mark.parametrize(
    ("name", "step_h", "demand_mw"),
    [
        ("half_hours", 0.5, [100] * 4),
        ("long_day", 1, [100] * 25),
        ("published3", 1, [315, 283.5, 252, 299.25, 315]),
    ],
)
def test_the_reference_days_are_read(day_case, name, step_h, demand_mw):
    day = build_study(day_case(name)).profile.day()
    assert day.step_h == step_h
    assert day.load_mva.real.sum(1) == pytest.approx(demand_mw)
