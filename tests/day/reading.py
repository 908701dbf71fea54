import numpy as np


def by_step(answer, key="p_mw", of="plants"):
    """Plants or stores by steps, from an answer's JSON."""
    return np.array([[each[key] for each in step[of]] for step in answer.attrs["steps"]]).T


def store(**keys):
    return {
        "name": "Store",
        "bus": 2,
        "charge_mw": 50,
        "discharge_mw": 50,
        "energy_mwh": 100,
        "initial_mwh": 0,
    } | keys
