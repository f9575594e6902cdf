# A trading desk's whole routine, offline. The plants are made up and the inputs synthetic: half a
# year of prices, and wind forecasts with their issue times. Prices reach to 9 March and
# measurements to 8 March, so it is the morning of the 9th.
#
#   headrace run DIR                                   bids, clears and settles; the 10th stays a bid
#   headrace query DIR "FROM profits ORDER BY 1"       planned, cleared and settled
#   headrace orders DIR --format xlsx                  the bid for the 10th
#   headrace replan DIR --at "2025-03-09 14:00"        on that morning's wind forecast
#   headrace backtest DIR --from 2025-03-03 --to 2025-03-09
format: 1

market: {zone: FR, timezone: Europe/Paris, first_day: 2025-03-03}

planning:
  prices: forecast
  future_price_eur_mwh: auto
  gap_eur: 100

bidding: {blocks: true}

imbalance: {rule: dual, beta: 0.3}

inputs:
  wind: {fallback: true}     # a late forecast still yields a bid, marked as such

reservoirs:
  lake: {min_hm3: 2, max_hm3: 30, initial_hm3: 16}
  basin: {max_hm3: 1.2, initial_hm3: 0.4, inflow_m3s: 0}

hydro_plants:
  Dam:
    from: lake
    turbines: [{count: 2, flow_m3s: [6, 16, 20], power_mw: [10, 28, 34]}]
  Storage:
    from: basin
    turbines: [{flow_m3s: [15, 40], power_mw: [30, 80]}]
    pumps: [{flow_m3s: [30], power_mw: [78]}]

thermal_units:
  Gas:
    min_mw: 70
    max_mw: 120
    cost_eur_mwh: 88
    start_cost_eur_by_hours_off: {1: 4000}
    min_up_hours: 4

wind_farms:
  Ridge:
    forecast_height_m: 100
    wake_factor: 0.92
    turbines:
      - {count: 20, rated_mw: 3, cut_in_ms: 3, rated_ms: 12, cut_out_ms: 25, hub_height_m: 100}
