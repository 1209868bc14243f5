"""The two halves of a mission, as indices."""

DEPLOY, COLLECT = 0, 1
