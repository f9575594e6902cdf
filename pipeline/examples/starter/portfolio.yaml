# A small, made-up portfolio to edit into your own. Delete the sections that you do not need.
# Every key is in docs/portfolio.md. `headrace check` tells you what is wrong, and where.
format: 1

market:
  zone: FR
  timezone: Europe/Paris
  interval_minutes: 60       # 15, 30 or 60; the coupled auction trades 15 since October 2025
  first_day: 2025-01-06      # the initial_ values below hold at the start of this day
  # max_sale_mw: 200         # limits on the position, net of contracts
  # max_purchase_mw: 100

planning:
  prices: forecast           # bid on a forecast from the history in inputs/prices/; `actual`
                             # plans on each day's real prices, as for a study
  # lookahead_hours: 24      # look past midnight; only the day itself is kept
  future_price_eur_mwh: 80   # what water kept for later days will fetch; or auto, or, with
                             # three years of inflows, seasonal
  run_at: "10:30"            # when `headrace ui` plans tomorrow

bidding:
  style: curves              # or fixed volumes

# What a MWh more or less than the cleared volume costs, as a share of the price.
imbalance: {rule: dual, beta: 0.2}

# Each reservoir takes its inflow from inputs/inflows/, unless it states inflow_m3s.
reservoirs:
  lake: {min_hm3: 2, max_hm3: 20, initial_hm3: 12}
  pond: {max_hm3: 0.5, initial_hm3: 0.25, min_release_m3s: 2, inflow_m3s: 0}

# A unit is off or on its curve. The first point is its technical minimum.
hydro_plants:
  Upper:
    from: lake
    to: pond
    delay_minutes: 45
    initial_flow_m3s: 0      # the release before the first day
    turbines:
      - {count: 2, flow_m3s: [8, 16, 20], power_mw: [13, 28, 34]}
    # pumps:
    #   - {count: 1, flow_m3s: [15], power_mw: [34]}
  Lower:
    from: pond               # without `to`, the water leaves the system
    turbines:
      - {flow_m3s: [10, 32, 40], power_mw: [3, 10.5, 12.8]}

thermal_units:
  Gas:
    min_mw: 20
    max_mw: 60
    cost_eur_mwh: 95
    start_cost_eur_by_hours_off: {1: 800, 8: 2000}
    initial_mw: 0            # off...
    initial_hours: 12        # ...for this long

# Each farm takes its forecast from inputs/wind/.
wind_farms:
  Ridge:
    forecast_height_m: 100
    roughness_m: 0.03
    wake_factor: 0.92
    turbines:
      - {count: 10, rated_mw: 3, cut_in_ms: 3, rated_ms: 12, cut_out_ms: 25, hub_height_m: 110}

# Sold outside the auction.
contracts:
  town: {mw: 15, price_eur_mwh: 85}
