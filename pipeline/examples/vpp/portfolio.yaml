# A virtual power plant over one week, in 5 x 5 x 5 scenarios of price, wind and sun.
# Plant data from Pandžić, Kuzle and Zdrilić, "Virtual power plant optimization...". The paper
# gives its series only as figures, so the inputs are synthetic; lines marked "assumed" fill in
# what else it does not give.
#
# Profit over the week by basin size, like the paper's Table 1:
#   headrace what-if DIR --vary batteries.Basin.max_mwh=0,10,20,30,40,50,60,70,80
format: 1

market: {zone: DE-LU, timezone: Europe/Berlin, first_day: 2025-06-02}

planning:
  lookahead_hours: 144       # the week; each later day plans what is left of it
  future_price_eur_mwh: 0
  gap_eur: 0.01

uncertainty:
  prices: {source: files}
  wind: {source: files}
  solar: {source: files}
  fixed: dispatch            # bids, gas turbine and storage are the same in all scenarios

imbalance: {rule: unpaid_surplus}

wind_farms:
  Wind:
    forecast_height_m: 60
    turbines:                # 9.6 MW; the turbines are assumed
      - {count: 12, rated_mw: 0.8, cut_in_ms: 3, rated_ms: 13, cut_out_ms: 28, hub_height_m: 60}

solar_farms:
  Sun: {peak_mw: 6}

thermal_units:
  Gas:
    min_mw: 2.5
    max_mw: 5.67
    ramp_up_mw_h: 3
    ramp_down_mw_h: 3
    cost_curve: {power_mw: [2.5, 3.5, 4.6, 5.67], cost_eur_h: [160, 200, 248, 298]}  # assumed
    start_cost_eur_by_hours_off: {1: 25}  # assumed

# The paper's pump stores up to 6 MW, and draws that over its efficiency of 70 %.
batteries:
  Basin: {max_mwh: 40, initial_mwh: 0, discharge_mw: 8, charge_mw: 8.5714, charge_efficiency: 0.7}

# 728 MWh a week, against the paper's 726.8; the hours are assumed.
contracts:
  bilateral:
    mw: [2.5, 2.5, 2.5, 2.5, 2.5, 3, 4, 5, 5.5, 5.5, 5.5, 5.5, 5.5, 5, 5, 5, 5, 5, 5.5, 5.5, 5, 4.5, 3.5, 3]
    price_eur_mwh: 30
    band: 0.1
    total_days: 7
