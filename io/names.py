"""The files in a run's folder."""

RESULT_NAME, ITINERARY_NAME, STORE_NAME = "Result.txt", "itinerary.csv", "run.h5"
SYNTHETIC_CATALOGUE_NAME = "GTOC12_Asteroids_Data.txt"
CHECKPOINT_NAME, PARTS_NAME, LOCK_NAME = "checkpoint.h5", "checkpoint.parts", ".lock"
