"""The files in a run's folder."""

RESULT_NAME, ITINERARY_NAME, STORE_NAME = "Result.txt", "itinerary.csv", "run.h5"
SYNTHETIC_CATALOGUE_NAME = "GTOC12_Asteroids_Data.txt"
