"""Unit conversions."""

M3_PER_HE = 3600.0
HE_PER_HM3 = 1e6 / M3_PER_HE
