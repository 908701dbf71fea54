import pytest
from pytest import approx

import dispatch
from dispatch.study.plant_table.schedule import read_schedule


@pytest.fixture(scope="module")
def two(variant):
    def change(document):
        document["plants"][0] |= {"name": "=Coal, unit 1", "ramp_mw_per_min": 2}
        document["plants"][1] |= {"p_min_mw": 10, "ramp_mw_per_min": 5, "cost_eur_per_h": [100, 50]}

    return variant("coal_and_gas", change)


@pytest.mark.parametrize(
    ("coal_mw", "short_mw", "words"),
    [
        (60, 0, "balances the grid; it holds"),
        (55, 5, "5.0 MW too little"),
        (72, -12, "12.0 MW too much to balance the grid; it misses"),
    ],
)
def test_differences_cost_and_balance_are_from_its_own_figures(two, coal_mw, short_mw, words):
    found = dispatch.redispatch(two, cap=82, schedule={"=Coal, unit 1": coal_mw, "gas": 40})
    schedule = found.attrs["schedule"]
    assert found["change_mw"].tolist() == approx([70 - coal_mw, -10], abs=1e-4)
    assert (schedule["cost_eur_per_h"], schedule["co2_t_per_h"]) == approx(
        (20 * coal_mw + 2100, coal_mw + 16)
    )
    assert sum(each["amount"] for each in schedule["imbalances"]) == approx(short_mw, abs=1e-4)
    assert (schedule["status"], schedule["losses_mw"]) == ("given", approx(0, abs=1e-4))
    assert words in found.attrs["summary"][0]


def test_a_window_starts_from_it_and_a_plant_at_zero_stays_off(two):
    found = dispatch.redispatch(two, schedule={"=Coal, unit 1": 50, "Gas": 50}, within_minutes=4)
    assert found["redispatched_mw"].tolist() == approx([58, 42], abs=1e-4)
    found = dispatch.redispatch(two, schedule={"=Coal, unit 1": 100, "Gas": 0}, demand=110)
    assert (found["limit"].tolist(), found.attrs["schedule"]["cost_eur_per_h"]) == (["", "off"], approx(2000))


def test_a_surplus_is_not_hidden_in_the_losses(study):
    plants = dispatch.solve(study, cap=716.7).set_index("name")["p_mw"]
    plants["Combined cycle 1"] += 4  # it stands at the slack, so the surplus never travels
    (surplus,) = dispatch.redispatch(study, schedule=plants).attrs["schedule"]["imbalances"]
    assert surplus["amount"] == approx(-4, abs=0.01)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("command", ["redispatch", "solve"])
@pytest.mark.parametrize("name", ["study", "two"])
def test_our_own_exports_are_read_back(request, name, command, kind, tmp_path):
    study, path = request.getfixturevalue(name), tmp_path / f"export.{kind}"
    case = {"cap": "25%", "demand": "103%", "outages": study.plants[1].name}
    getattr(dispatch, command)(study, output=path, **case)
    again = dispatch.redispatch(study, schedule=path, **case)
    assert again["change_mw"].abs().max() < 1e-3
    with pytest.raises(dispatch.InputError, match="also an input"):
        dispatch.redispatch(study, schedule=path, output=path)


@pytest.mark.parametrize(
    "text",
    [
        "=Coal, unit 1\t60.5\nGas\t39.5\n",
        'gas,39.5\n"=Coal, unit 1",60.5\nTotal,100',
        "=Coal, unit 1: 60,5 MW\n\nGas = 39,5 MW",
        "Tomorrow 14:00\n\nUnit;Bus;Pmax;P [MW]\nGas;2;200;39,5\n=Coal, unit 1;1;200;60,5\nRetired;1;0;0\n",
        "Kraftwerk;Leistung\n=Coal, unit 1;60,5\nGas;39,5",
        "Time\t=Coal, unit 1\tGas (MW)\n14:00\t60.5\t39.5",
    ],
)
def test_schedules_as_people_paste_them(two, text):
    assert read_schedule(two, "pasted", text.encode()).p_mw == (60.5, 39.5)


@pytest.mark.parametrize("header", ["", "Plant\tMW\n"])
@pytest.mark.parametrize(
    ("gas", "p_mw"), [("40", (1250, 40)), ("39.5", (1250, 39.5)), ("39,5", (1.25, 39.5))]
)
def test_a_thousand_is_read_as_printed_unless_the_schedule_has_decimal_commas(variant, header, gas, p_mw):
    study = variant("coal_and_gas", lambda document: document["plants"][0].update(p_max_mw=2000))
    assert read_schedule(study, "pasted", f"{header}Coal\t1,250\nGas\t{gas}".encode()).p_mw == p_mw


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Gas 40", "s.csv has no output for '=Coal, unit 1'"),
        ("Gas 40\nCoal 60", "line 2: 'Coal 60' is not one of the study's plants"),
        ("Gas 40\nGas 41", "line 2: 'Gas' is listed twice"),
        ("Gas 5\n=Coal, unit 1 60", "line 1: 5 MW is outside the range of 'Gas', 10 to 200 MW"),
        ("Gas 39,500\n=Coal, unit 1 60", "line 1: 39500 MW is outside the range"),
        ("Gas;39,500\n=Coal, unit 1;60", "line 1: the output is ambiguous"),
        ("Plant;MW\nGas;\n=Coal, unit 1;60", "line 2: the output of 'Gas' is missing"),
        ("Plant;Output (kW)\nGas;40\n=Coal, unit 1;60", "no one column that is plainly each plant's output"),
        ("Plant;08:00;09:00\nGas;40;41\n=Coal, unit 1;60;61", "s.csv"),
        ("Gas;=Coal, unit 1\n40;60\n41;61", "A schedule is one hour"),
        ("", "s.csv is empty"),
    ],
)
def test_a_bad_schedule_gets_one_message(two, text, message):
    with pytest.raises(dispatch.InputError, match=message):
        read_schedule(two, "s.csv", text.encode())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plant,MW\nGas,about 60.5\n'=Coal,39.5", "line 2: the output of 'Gas', 'about 60.5', is not"),
        ("plant,bus,MW\n\nGas,2,tbd\nOther,1,39.5", "line 3.* 'tbd'"),
        ("plant;MW\nGas;off\nOther;39,5", "line 2: the output of 'Gas', 'off', is not"),
    ],
)
def test_a_word_for_the_first_output_is_blamed_on_its_own_line(two, text, message):
    with pytest.raises(dispatch.InputError, match=message):
        read_schedule(two, "s.csv", text.encode())


CALM = {"cap": 716.7, "wind_deviation_mw": -93.95}


@pytest.mark.parametrize("since", [{}, {"outages": "Lignite", "emergency": True}])
def test_an_export_is_judged_in_the_wind_that_it_was_made_for(study, since):
    made = dispatch.redispatch(study, **CALM)
    schedule = dispatch.redispatch(study, schedule=made, **CALM, **since).attrs["schedule"]
    assert schedule["imbalances"] == []
    assert schedule["losses_mw"] == approx(dispatch.solve(study, **CALM).attrs["losses_mw"], abs=0.01)


@pytest.mark.parametrize("plant", range(7))
def test_an_edit_to_either_column_of_an_export_is_never_dropped(study, plant):
    export = dispatch.redispatch(study, **CALM).round(6)
    old, new = export.copy(), export.copy()
    old.loc[plant, "scheduled_mw"] += 5
    new.loc[plant, "redispatched_mw"] += 5
    with pytest.raises(dispatch.InputError, match="Which column is your schedule, 'scheduled_mw' or 'redis"):
        dispatch.redispatch(study, schedule=old)
    for table, meant in ((old.drop(columns="redispatched_mw"), "scheduled_mw"), (new, "redispatched_mw")):
        read = dispatch.redispatch(study, schedule=table)["scheduled_mw"]
        assert read.tolist() == approx(table[meant].tolist(), abs=1e-3)
