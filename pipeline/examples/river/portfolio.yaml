# The 15 plants of the Skellefte river in Sweden, about 1,000 MW, bidding curves at quarter-hours.
# Prices and inflows are synthetic. Prices reach to 10 November, so it is the morning of that day.
#
#   headrace run DIR        bids and clears the 10th, and bids the 11th; about a minute
#   headrace orders DIR     the bid for the 11th
#
# Reservoirs, discharges, MW per m3/s, travel times and the minimum release are figures from
# spine-tools/spine-cs-a5 (Unlicense). Unit counts and two lakes' levels and heads are figures from
# hannaekfalth/Rivermodel-Public. Assumed: equal units, a minimum at 35 % of full flow, the best
# point at 75 %, starts at 3 EUR per MW, straight level curves, and no limits on spill.
format: 1

market: {zone: SE1, timezone: Europe/Stockholm, interval_minutes: 15, first_day: 2025-11-10}

planning: {prices: forecast, future_price_eur_mwh: auto}

# One gauge feeds every reach, in proportion to its mean inflow.
inputs:
  inflows:
    files:
      - {file: '*.csv', to: Rebnis, scale: 0.215}
      - {file: '*.csv', to: Sädva, scale: 0.346}
      - {file: '*.csv', to: Bergnäs, scale: 0.489}
      - {file: '*.csv', to: Slagnäs, scale: 0.016}
      - {file: '*.csv', to: Bastusel, scale: 0.041}
      - {file: '*.csv', to: Grytfors, scale: 0.065}
      - {file: '*.csv', to: Gallejaur, scale: 0.01}
      - {file: '*.csv', to: Vargfors, scale: 0.014}
      - {file: '*.csv', to: Rengård, scale: 0.219}
      - {file: '*.csv', to: Båtfors, scale: 0.087}
      - {file: '*.csv', to: Finnfors, scale: 0.051}
      - {file: '*.csv', to: Granfors, scale: 0.003}
      - {file: '*.csv', to: Krångfors, scale: 0.004}
      - {file: '*.csv', to: Selsfors, scale: 0.024}
      - {file: '*.csv', to: Kvistforsen, scale: 0.001}

reservoirs:
  Rebnis: {max_hm3: 740.016, initial_hm3: 252.8766, level_curve: {volume_hm3: [0, 740.016], level_m: [499.5, 513]}}
  Sädva: {max_hm3: 604.8, initial_hm3: 356.6081, level_curve: {volume_hm3: [0, 604.8], level_m: [460.7, 477]}}
  Bergnäs: {max_hm3: 778.032, initial_hm3: 412.357}
  Slagnäs: {max_hm3: 2.7648, initial_hm3: 1.3824}
  Bastusel: {max_hm3: 29.5488, initial_hm3: 20.093, spill: {to: Grytfors, delay_minutes: 150}}
  Grytfors: {max_hm3: 4.4928, initial_hm3: 3.8189}
  Gallejaur: {max_hm3: 12.96, initial_hm3: 4.4064, spill: {to: Vargfors, delay_minutes: 150}}
  Vargfors: {max_hm3: 14.4288, initial_hm3: 12.1925}
  Rengård: {max_hm3: 5.04, initial_hm3: 3.6792}
  Båtfors: {max_hm3: 4.788, initial_hm3: 4.0219}
  Finnfors: {max_hm3: 1.08, initial_hm3: 0.8424}
  Granfors: {max_hm3: 1.008, initial_hm3: 0.8366}
  Krångfors: {max_hm3: 1.188, initial_hm3: 0.7247}
  Selsfors: {max_hm3: 1.8, initial_hm3: 0.144}
  Kvistforsen: {max_hm3: 4.032, initial_hm3: 2.7688, min_release_m3s: 20}

hydro_plants:
  Rebnis:
    from: Rebnis
    to: Bergnäs
    delay_minutes: 2880
    initial_flow_m3s: 21.5
    head: {reference_m: 82, tailwater_m: 424.25}
    turbines:
      - {count: 1, flow_m3s: [28.0, 60.0, 80.0], power_mw: [20.87, 48.61, 64.0], start_cost_eur: 192, initial_running: 1}
  Sädva:
    from: Sädva
    to: Bergnäs
    delay_minutes: 2880
    initial_flow_m3s: 34.6
    head: {reference_m: 45, tailwater_m: 423.85}
    turbines:
      - {count: 1, flow_m3s: [24.5, 52.5, 70.0], power_mw: [10.11, 23.54, 31.0], start_cost_eur: 93, initial_running: 1}
  Bergnäs:
    from: Bergnäs
    to: Slagnäs
    delay_minutes: 60
    initial_flow_m3s: 105
    turbines:
      - {count: 1, flow_m3s: [56.0, 120.0, 160.0], power_mw: [2.61, 6.08, 8.0], start_cost_eur: 24, initial_running: 1}
  Slagnäs:
    from: Slagnäs
    to: Bastusel
    delay_minutes: 240
    initial_flow_m3s: 106.6
    turbines:
      - {count: 1, flow_m3s: [56.0, 120.0, 160.0], power_mw: [2.28, 5.32, 7.0], start_cost_eur: 21, initial_running: 1}
  Bastusel:
    from: Bastusel
    to: Grytfors
    delay_minutes: 60
    initial_flow_m3s: 110.7
    turbines:
      - {count: 1, flow_m3s: [59.5, 127.5, 170.0], power_mw: [31.63, 73.67, 97.0], start_cost_eur: 291, initial_running: 1}
  Grytfors:
    from: Grytfors
    to: Gallejaur
    delay_minutes: 15
    initial_flow_m3s: 117.2
    turbines:
      - {count: 1, flow_m3s: [57.7, 123.8, 165.0], power_mw: [10.11, 23.54, 31.0], start_cost_eur: 93, initial_running: 1}
  Gallejaur:
    from: Gallejaur
    to: Vargfors
    delay_minutes: 30
    initial_flow_m3s: 118.2
    turbines:
      - {count: 2, flow_m3s: [53.4, 114.4, 152.5], power_mw: [35.87, 83.54, 110.0], start_cost_eur: 330, initial_running: 1}
  Vargfors:
    from: Vargfors
    to: Rengård
    delay_minutes: 180
    initial_flow_m3s: 119.6
    turbines:
      - {count: 2, flow_m3s: [54.2, 116.2, 155.0], power_mw: [17.12, 39.87, 52.5], start_cost_eur: 157, initial_running: 1}
  Rengård:
    from: Rengård
    to: Båtfors
    delay_minutes: 180
    initial_flow_m3s: 141.5
    turbines:
      - {count: 1, flow_m3s: [77.0, 165.0, 220.0], power_mw: [11.74, 27.34, 36.0], start_cost_eur: 108, initial_running: 1}
  Båtfors:
    from: Båtfors
    to: Finnfors
    delay_minutes: 180
    initial_flow_m3s: 150.2
    turbines:
      - {count: 2, flow_m3s: [49.0, 105.0, 140.0], power_mw: [6.68, 15.57, 20.5], start_cost_eur: 61, initial_running: 2}
  Finnfors:
    from: Finnfors
    to: Granfors
    delay_minutes: 180
    initial_flow_m3s: 155.3
    turbines:
      - {count: 2, flow_m3s: [41.1, 88.1, 117.5], power_mw: [6.85, 15.95, 21.0], start_cost_eur: 63, initial_running: 2}
  Granfors:
    from: Granfors
    to: Krångfors
    delay_minutes: 180
    initial_flow_m3s: 155.6
    turbines:
      - {count: 2, flow_m3s: [42.0, 90.0, 120.0], power_mw: [6.36, 14.81, 19.5], start_cost_eur: 59, initial_running: 2}
  Krångfors:
    from: Krångfors
    to: Selsfors
    delay_minutes: 180
    initial_flow_m3s: 156
    turbines:
      - {count: 3, flow_m3s: [28.0, 60.0, 80.0], power_mw: [7.06, 16.46, 21.67], start_cost_eur: 65, initial_running: 2}
  Selsfors:
    from: Selsfors
    to: Kvistforsen
    delay_minutes: 180
    initial_flow_m3s: 158.4
    turbines:
      - {count: 2, flow_m3s: [52.5, 112.5, 150.0], power_mw: [10.11, 23.54, 31.0], start_cost_eur: 93, initial_running: 2}
  Kvistforsen:
    from: Kvistforsen
    initial_flow_m3s: 158.5
    turbines:
      - {count: 2, flow_m3s: [52.5, 112.5, 150.0], power_mw: [22.83, 53.16, 70.0], start_cost_eur: 210, initial_running: 2}
