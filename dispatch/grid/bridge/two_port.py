"""Any two-port as the parameters of a pandapower `impedance`."""

from dispatch.arrays import Complexes, Floats


def impedance_columns(admittances_pu: Complexes) -> dict[str, Floats]:
    """From rows y_ff, y_ft, y_tf and y_tt, per unit of the element's own `sn_mva`."""
    y_ff, y_ft, y_tf, y_tt = admittances_pu
    parts = {
        ("rft_pu", "xft_pu"): -1 / y_ft,
        ("rtf_pu", "xtf_pu"): -1 / y_tf,
        ("gf_pu", "bf_pu"): y_ff + y_ft,
        ("gt_pu", "bt_pu"): y_tt + y_tf,
    }
    columns = {}
    for (real, imaginary), value in parts.items():
        columns[real], columns[imaginary] = value.real, value.imag
    return columns
