"""Progress and warnings. The command line prints them, and Dagster keeps them with the run."""

import logging

log = logging.getLogger("headrace")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())
log.propagate = False
