"""The constants of the GTOC12 problem statement, and the canonical units that follow from them."""

import math

AU_KM = 1.49597870691e8
SUN_MU_KM3_S2 = 1.32712440018e11
G0_M_S2 = 9.80665
DAY_S = 86400.0
YEAR_DAYS = 365.25

SPEED_UNIT_KMS = math.sqrt(SUN_MU_KM3_S2 / AU_KM)
TIME_UNIT_S = AU_KM / SPEED_UNIT_KMS
ACCELERATION_UNIT_MS2 = 1000.0 * SPEED_UNIT_KMS / TIME_UNIT_S
TIME_PER_DAY = DAY_S / TIME_UNIT_S
