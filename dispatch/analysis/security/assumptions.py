"""Whether a bad verdict is decided by voltage limits that were only assumed."""

from dataclasses import replace

import numpy as np

from dispatch.study.model import Study

TRIAL_MARGIN_PU = 0.05
"""About as far as operators' limits differ from one another."""


def with_wider_assumed_limits(study: Study) -> Study:
    """With each assumed voltage limit after an outage eased by `TRIAL_MARGIN_PU`, to screen it again."""
    network = study.grid.network
    buses, margin_pu = network.buses, np.where(study.is_vm_limit_assumed, TRIAL_MARGIN_PU, 0.0)
    buses = replace(
        buses,
        vm_min_pu=np.maximum(buses.vm_min_pu - margin_pu, 0.0),
        vm_max_pu=buses.vm_max_pu + margin_pu,
        emergency_vm_min_pu=np.maximum(buses.emergency_vm_min_pu - margin_pu, 0.0),
        emergency_vm_max_pu=buses.emergency_vm_max_pu + margin_pu,
    )
    return replace(
        study,
        digest=f"{study.digest} with wider assumed limits",
        grid=replace(study.grid, network=replace(network, buses=buses)),
        step=study.step and replace(study.step, whole=with_wider_assumed_limits(study.step.whole)),
    )
