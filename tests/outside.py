"""Where the tests look for other people's files, which are public but not ours to ship.

Set DISPATCH_TEST_FILES to a folder that holds them under the names below. Only their names differ from those
in the GitHub repositories, and each CGMES set is zipped. Most tests skip by folder, so fill a folder whole.

outside/psse/
    ieee14.raw, ieee14_v35.raw, ieee118.raw: SanPen/VeraGrid, RAW versions 33, 35 and 32
    ieee14_solved.xlsx, ieee118_solved.xlsx: the same, PSS/E's own power flows
    rts_gmlc.raw, rts_gmlc_solved.txt: GridMod/RTS-GMLC, Hooman Ghaffarzadeh's case and report for PSS/E
    two_winding_mag_test.raw, three_winding_mag_test.raw, case3_2wtf_vmon0.raw, case4_3wtf_vnom0_cw2.raw:
        lanl-ansi/PowerModels.jl
    SwitchedShunt.raw, TwoWindingsTransformerPhase.raw, IEEE_14_buses_zip_load.raw: powsybl/powsybl-core
outside/cgmes/
    MicroGrid.zip, SmallGrid.zip: powsybl/powsybl-core, the base cases of ENTSO-E's conformity models with
        their boundary files. MicroGrid is the assembled one, of BE and NL
outside/outages/
    case14_voltages.xlsx: SanPen/VeraGrid, MATPOWER's voltages after each branch outage of case14
outside/field/
    RTS_GMLC.m: GridMod/RTS-GMLC
    case5_gap.m: lanl-ansi/PowerModels.jl
    g2o_l2rpn_case14_sandbox.json: Grid2op/grid2op, the grid of l2rpn_case14_sandbox
    elexon_forecasts.csv, elexon_actuals.csv: Elexon's, in deepanshu-iitm/REint-wind-forecast
wind/farms/
    ARW.csv, PSW.csv, STL.csv, TRW.csv, WFW.csv: the Bonneville Power Administration's, in the history of
        grid-parity-exchange/Prescient, under prescient/gosm/gosm_test
wind/exports/
    bpa_system_2012-2013.csv, bpa_3farms_forecasts_CR.csv, bpa_3farms_actuals_CR_BOM.csv: the same
    eirgrid_2023-10.csv: EirGrid's, in BaguetteJet/CS4171-Programming-for-AI-Assignment-II-2023
    elia_ods031_january.csv: Elia's, in KaavinB/Wind-Prediction-LSTM-Federated-Learning
    energinet_Forecasts_Hour.csv: Energinet's, in AsmusWE/46755Ass2
    entsoe_forecast_2023.csv, entsoe_actual_2023.csv: ENTSO-E's for Estonia, in Scappodinotte/Master_Thesis
    fingrid_forecast_2025-03.csv, fingrid_actual_2025-03.csv: Fingrid's, in theodorbg/46755_2_ass
"""

import os
from pathlib import Path

FILES = Path(os.environ.get("DISPATCH_TEST_FILES") or Path(__file__).parents[2] / "shared").expanduser()
