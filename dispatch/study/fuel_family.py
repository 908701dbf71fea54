"""What kind of plant a fuel's or a technology's name stands for."""

import re

from dispatch.reading.choices import words

# The first that fits counts: gas oil is oil, biogas is biomass, and pumped hydro is storage.
_WORDS = {
    "storage": r"storage|batter\w+|bess|pumped",
    "biomass": r"bio\w*|wood|waste|landfill",
    "oil": r"oil|gasoil|diesel|distillate|petroleum|kerosene|[dhlr]fo",
    "coal": r"coal|lignite|\w*bituminous|anthracite",
    "nuclear": r"nuclear|uranium",
    "solar": r"solar|pv|photovoltaics?|csp",
    "wind": r"wind|onshore|offshore",
    "hydro": r"hydro|hydropower|hydroelectric|water|river|reservoir",
    "geothermal": r"geothermal",
    "gas": r"gas|l?ng|[co]cgt|ngcc",
}
FAMILIES = sorted(_WORDS)


def fuel_family(name: str) -> str | None:
    spaced = " ".join(words(name))
    return next((family for family, any_of in _WORDS.items() if re.search(rf"\b({any_of})\b", spaced)), None)
