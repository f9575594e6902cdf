# For `dagster dev` in the checkout. Each project has its own copy in .dagster/.
telemetry:
  enabled: false

# So that no sensor holds up the gate's alert.
sensors:
  use_threads: true

# No sign-up form on the first visit.
nux:
  enabled: false

# A day starts from the day before, so runs wait for each other.
concurrency:
  runs:
    max_concurrent_runs: 1
