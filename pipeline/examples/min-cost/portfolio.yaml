# Least-cost hydro-thermal dispatch against a load, with wind and sun that may be rejected.
# The model's source gives no data: every figure here is assumed, and the inputs are synthetic.
# Its ways of describing pumps and storage stand side by side; delete those that you do not need.
#
#   SELECT start_local, marginal_cost_eur_mwh FROM positions
#   SELECT plant, sum(curtailed_mw) AS rejected_mwh FROM schedule GROUP BY plant
format: 1

market:
  zone: BG
  timezone: Europe/Sofia
  first_day: 2025-06-02
  max_sale_mw: 0             # no market: the plants alone meet the load
  max_purchase_mw: 0

planning:
  prices: none
  future_price_eur_mwh: 0    # nothing is gained by saving, since the end volumes are fixed

contracts:
  load: {mw: {series: load}}

# They run throughout, within their ramps.
thermal_units:
  Lignite:
    {min_mw: 300, max_mw: 600, cost_eur_mwh: 28, quadratic_eur_mw2_h: 0.01, must_run: true,
     ramp_up_mw_h: 80, ramp_down_mw_h: 80, initial_mw: any}
  Coal:
    {min_mw: 120, max_mw: 450, cost_eur_mwh: 45, quadratic_eur_mw2_h: 0.03, must_run: true,
     ramp_up_mw_h: 150, ramp_down_mw_h: 150, initial_mw: any}

wind_farms:
  Wind:
    forecast_height_m: 100
    turbines:
      - {count: 150, rated_mw: 3, cut_in_ms: 3, rated_ms: 12, cut_out_ms: 25, hub_height_m: 100}

solar_farms:
  Sun: {peak_mw: 750}

# Storage bound by water balances, with fixed end volumes.
reservoirs:
  high: {max_hm3: 1.2, initial_hm3: 0.5, end_min_hm3: 0.5, end_max_hm3: 0.5, inflow_m3s: 1}
  middle: {max_hm3: 0.8, initial_hm3: 0.4, end_min_hm3: 0.4, end_max_hm3: 0.4, inflow_m3s: 0}
  low: {max_hm3: 0.8, initial_hm3: 0.3, end_min_hm3: 0.3, end_max_hm3: 0.3, inflow_m3s: 0}

hydro_plants:
  Continuous:                # its pump takes any load up to the full one
    from: high
    turbines: [{flow_m3s: [0, 20], power_mw: [0, 50]}]
    pumps: [{flow_m3s: [0, 12], power_mw: [0, 40]}]
  OneByOne:                  # each pump is off or at its own fixed level
    from: middle
    turbines: [{flow_m3s: [0, 20], power_mw: [0, 40]}]
    pumps:
      - {flow_m3s: [5.6], power_mw: [15]}
      - {flow_m3s: [9.4], power_mw: [25]}
  Grouped:                   # equal fixed-level pumps, counted as a group
    from: low
    turbines: [{flow_m3s: [0, 20], power_mw: [0, 40]}]
    pumps: [{count: 3, flow_m3s: [4.5], power_mw: [12]}]

# Storage bound by one cycle-efficiency row: what it gives is 75 % of what it takes. Its size
# never binds, and it ends as it began.
batteries:
  Cycle:
    {charge_mw: 30, discharge_mw: 30, charge_efficiency: 0.75, max_mwh: 2000, initial_mwh: 1000,
     end_min_mwh: 1000, end_max_mwh: 1000}
