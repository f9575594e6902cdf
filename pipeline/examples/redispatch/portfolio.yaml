# Four hydro plants in southern Croatia, a wind farm and one congested 110 kV line, from Tables 1 to
# 5 of Fekete, Nikolovski, Klaić and Androjić, Energies 12 (2019). What is marked assumed is not in
# the paper. So is the date, and the prices, which are synthetic: the paper has them only in a figure.
#
#   headrace run DIR
#   headrace query DIR "SELECT start_local, flow_before_mw, flow_after_mw, limit_mw FROM line_flows"
#   headrace report DIR
format: 1

market: {zone: HR, timezone: Europe/Zagreb, first_day: 2019-01-12}

planning: {prices: actual, future_price_eur_mwh: 35}

reservoirs:
  lake 1: {min_hm3: 288, max_hm3: 565.2, initial_hm3: 360, inflow_m3s: 10}
  lake 2: {min_hm3: 648, max_hm3: 799.2, initial_hm3: 720, inflow_m3s: 10}
  pond 3: {min_hm3: 1.08, max_hm3: 2.5992, initial_hm3: 1.8, inflow_m3s: 5}
  pond 4: {min_hm3: 2.52, max_hm3: 4.3992, initial_hm3: 2.52, inflow_m3s: 0}

hydro_plants:
  HPP1:
    from: lake 1
    to: pond 3
    delay_minutes: 420
    initial_flow_m3s: 60          # assumed
    max_daily_hm3: 9              # assumed
    turbines: [{count: 2, flow_m3s: [0, 60], power_mw: [0, 30]}]
  HPP2:
    from: lake 2
    to: pond 3
    delay_minutes: 120
    initial_flow_m3s: 23.3        # assumed
    max_daily_hm3: 3.6
    turbines: [{count: 3, flow_m3s: [0, 23.3], power_mw: [0, 79]}]
  HPP3:
    from: pond 3
    to: pond 4
    min_output_mw: 10             # a bilateral contract
    turbines: [{count: 2, flow_m3s: [0, 110], power_mw: [0, 20.4]}]
  HPP4:
    from: pond 4
    min_output_mw: 100
    turbines:
      - {count: 2, flow_m3s: [0, 60], power_mw: [0, 135]}    # assumed to be on 220 kV
      - {count: 2, flow_m3s: [0, 50], power_mw: [0, 108]}    # and these on 110 kV

wind_farms:
  WPP:                            # inputs/wind/ has Table 2's powers, so speeds play no part
    forecast_height_m: 80
    turbines:                     # speeds and heights are assumed
      - {count: 110, rated_mw: 2.3, cut_in_ms: 3, rated_ms: 13, cut_out_ms: 25, hub_height_m: 80}

network:
  lines:
    Critical line:
      ptdf: {HPP1: 0.1238, HPP2: 0.0236, HPP3: 0.14, HPP4: [0.0211, 0.1076], WPP: 0.2934}
      net_of_plan: true           # the limit is what the hydro plan leaves for the wind
      limit_mw: [87.6, 85.7, 83.1, 86.3, 85.7, 86.6, 80.3, 81.4, 80.4, 65.3, 63.0, 63.9,
                 63.2, 62.6, 74.4, 67.3, 59.8, 62.0, 63.7, 64.0, 63.4, 78.7, 66.0, 82.3]
  wind_error:
    critical_mw:                  # at a risk of 0.1
      WPP: [165.7, 238.8, 242.7, 253, 253, 253, 253, 253, 253, 253, 253, 253,
            253, 253, 253, 253, 253, 253, 253, 165.5, 179.4, 216.9, 253, 253]
  end_band_share: 0.25            # assumed
