# A 100 MW wind farm and three pumped-storage units bid energy and two reserves together, in
# 15 x 22 scenarios of price and wind. Plant data from Zare, Hooshmand and Parastegari, "Optimal
# scheduling and risk minimization of wind farms using pump-storage plants", with dollars read as
# euros. The paper gives no series, so the inputs are synthetic; lines marked "assumed" fill in
# what else it does not give.
#
# Joint against separate bidding, under both rules:
#   headrace what-if DIR --vary imbalance.rule=dual,quadratic --vary "uncertainty.bid_apart=[],[Wind]"
# Weibull against normal scenarios, judged on fresh samples:
#   headrace what-if DIR --vary uncertainty.wind.source=weibull,normal --fresh-samples 200
format: 1

market: {zone: FR, timezone: Europe/Paris, first_day: 2025-03-03}

planning:
  future_price_eur_mwh: 0    # the end volumes are fixed
  gap_eur: 40                # under 0.1 % of the day's value

uncertainty:
  prices: {source: past_days, count: 15}
  wind: {source: weibull, count: 1000, reduce_to: 22}
  fixed: commitments
  dispatch_sees_price: false # the storage follows the wind, so 22 dispatches serve 330 scenarios

imbalance:
  rule: dual
  beta: 0.9
  quadratic_eur_mw2_h: 2     # assumed: the paper's second rule is not convex

wind_farms:
  Wind:
    forecast_height_m: 80
    turbines:                # assumed
      - {count: 50, rated_mw: 2, cut_in_ms: 3, rated_ms: 12, cut_out_ms: 25, hub_height_m: 80}

reservoirs:
  upper 7001: &upper
    {min_hm3: 50, max_hm3: 150, initial_hm3: 55, end_min_hm3: 55, end_max_hm3: 55, inflow_m3s: 0}
  upper 7002: *upper
  upper 7003:
    {min_hm3: 60, max_hm3: 200, initial_hm3: 80, end_min_hm3: 80, end_max_hm3: 80, inflow_m3s: 0}
  lower 7001: &lower
    {min_hm3: 350, max_hm3: 450, initial_hm3: 445, inflow_m3s: 0, spill: {max_m3s: 0}}
  lower 7002: *lower
  lower 7003:                # assumed maximum: the paper's 400 is below its start
    {min_hm3: 400, max_hm3: 520, initial_hm3: 500, inflow_m3s: 0, spill: {max_m3s: 0}}

# Turbines make 2.5 q - 0.033 q² MW of q hm3/h (7003: 0.025 q²). The paper gives pumps the same
# curve, which would make energy from nothing; assumed: they draw that over 0.75. Assumed too: a
# stopped turbine's quick start is its full power.
hydro_plants:
  PS7001: &small
    from: upper 7001
    to: lower 7001
    turbines:
      - {flow_m3s: [1389, 2778, 4167], power_mw: [11.675, 21.7, 30.075], start_cost_eur: 75, quick_start_mw: 30}
    pumps:
      - {flow_m3s: [1389, 4167], power_mw: [15.57, 40.1], start_cost_eur: 100}
  PS7002: {<<: *small, from: upper 7002, to: lower 7002}
  PS7003:
    from: upper 7003
    to: lower 7003
    turbines:
      - {flow_m3s: [1944, 3750, 5556], power_mw: [16.275, 29.194, 40], start_cost_eur: 150, quick_start_mw: 40}
    pumps:
      - {flow_m3s: [1944, 5556], power_mw: [21.7, 53.33], start_cost_eur: 400}

reserves:                    # prices assumed
  spinning: {direction: up, block_hours: 1, price_eur_mw_h: 6}
  non-spinning: {direction: up, block_hours: 1, price_eur_mw_h: 2, spinning: false}
