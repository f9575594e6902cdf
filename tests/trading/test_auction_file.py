"""Nord Pool's orders, within what the auction's description allows."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.day.orders import Block, Curve, Orders
from pipeline.trading.order_files import nord_pool_files
from tests.support.plans import battery, plan, portfolio
from tests.support.projects import fails, run_and_audit, small_project, stamps, write

NAMES = {"exchange_portfolio": "P1", "exchange_area": "FR"}
EDGES = stamps(days=2)
CONTRACTS = [
    {"id": f"c{n}", "deliveryStart": EDGES[n], "deliveryEnd": EDGES[n + 1]} for n in range(24)
]
CURVE = Curve(np.array([-500, 0, 100, 4000.0]), np.array([-20, -20, 80, 80.0]))
HOURS = np.eye(24)
PAIR = [Block("pump", 10, -5 * HOURS[1]), Block("generate", 90, 4 * HOURS[9], "loop", "pump")]


def auction(prices=(-500, 4000), volumes=(-1000, 1000), **own):
    area = {"code": "FR", "curveMinVolumeLimit": volumes[0], "curveMaxVolumeLimit": volumes[1]}
    return {
        "id": "A",
        "currencies": [
            {"currencyCode": "NOK", "minPrice": -7000, "maxPrice": 50000},
            {"currencyCode": "EUR", "minPrice": prices[0], "maxPrice": prices[1]},
        ],
        "contracts": [{"areaCode": "FR", "contracts": CONTRACTS}],
        "portfolios": [{"name": "P1", "currency": "EUR", "areas": [area]} | own],
    }


@pytest.fixture
def bodies(tmp_path):
    def written(document, blocks=(), curve=CURVE, **bidding):
        fleet = portfolio(batteries={"B": battery()}, bidding=NAMES | bidding)
        day = plan(fleet, [10] * 24).with_result(version=1)
        day = replace(
            day,
            tables=Orders([curve] * 24, list(blocks)).tables(fleet.timeline(day.day))
            | {"daily_results": day.tables["daily_results"]},
        )
        text = document if isinstance(document, str) else json.dumps(document)
        with show_log():
            files = nord_pool_files(fleet, day, write(tmp_path / "auction.json", text))
        return {key: value for file in files.values() for key, value in json.loads(file).items()}

    return written


def points(body):
    return [(point["price"], point["volume"]) for point in body["curves"][0]["curvePoints"]]


def test_a_spread_pair_names_each_other_and_a_child_its_parent(bodies):
    family = [Block("start", 50, HOURS[5]), Block("more", 40, HOURS[5], "linked", "start")]
    blocks = bodies(auction(), [*PAIR, *family])["blocks"]
    assert [(b["name"], b["linkedTo"], b["isSpreadBlock"]) for b in blocks] == [
        ("pump", "generate", True),
        ("generate", "pump", True),
        ("start", None, False),
        ("more", "start", False),
    ]


@pytest.mark.parametrize(
    ("prices", "expected", "said"),
    [
        (
            (-600, 5000),
            [(-600, 20), (0, 20), (100, -80), (5000, -80)],
            "extended flat from 4000 to",
        ),
        ((-150, 60), [(-150, 20), (0, 20), (60, -40)], "cut from 4000 to 60"),
    ],
)
def test_curves_reach_the_auctions_limits(bodies, capsys, prices, expected, said):
    assert points(bodies(auction(prices))) == expected
    assert said in capsys.readouterr().err


def test_a_curve_that_rises_to_its_cap_keeps_its_slope(bodies):
    rising = Curve(np.array([-500, 0, 10, 4000.0]), np.array([0, 0, 5, 80.0]))
    assert points(bodies(auction((-500, 5000)), curve=rising))[-2:] == [(4000, -80), (5000, -80)]
    with pytest.raises(HeadraceError, match="price_cap_eur_mwh: 5000"):
        bodies(auction((-500, 5000)), curve=rising, max_points=4)


@pytest.mark.parametrize(
    "document",
    [
        {"id": "A", "contracts": CONTRACTS},
        {"id": "A", "contracts": CONTRACTS, "currencies": None, "portfolios": []},
        {"Id": "A", "Contracts": [{"AreaCode": "FR", "Contracts": CONTRACTS}]},
        auction(volumes=(-80, 20)),
        auction(volumes=(0, 0)),
    ],
)
def test_files_that_bind_nothing_here(bodies, document):
    assert points(bodies(document)) == [(-500, 20), (0, 20), (100, -80), (4000, -80)]


@pytest.mark.parametrize(
    ("document", "said"),
    [
        (auction(currency="NOK"), "portfolios, P1: its currency is NOK"),
        (auction(name="P10"), "exchange_portfolio in portfolio.yaml. Did you mean 'P10'"),
        (auction(areas=[{"code": "NO2"}]), "it has no area 'FR'"),
        (auction() | {"contracts": [{"areaCode": "BE", "contracts": CONTRACTS}]}, "area 'FR'"),
        (auction() | {"currencies": auction()["currencies"][:1]}, "it trades in 'NOK'"),
        (auction(volumes=(-83, 1000)), "sale of 84 MW at 2025-01-06T09:00.*max_sale_mw: 83"),
        (auction(volumes=(-1000, 24)), "purchase of 25 MW.*max_purchase_mw: 24"),
        (auction((-500, 80)), "'generate' has 90.*price_cap_eur_mwh: 80"),
        (auction((4000, -500)), "minPrice 4000 is not below"),
        (auction((-500, "4.000,0")), r"currencies\[2\].maxPrice: '4.000,0' cannot be read"),
        ({"contracts": CONTRACTS}, "id: is missing"),
        ([auction()], "not the description of one auction"),
        ('{"id":\n', "line 2: not JSON"),
    ],
)
def test_refusals_name_the_place_and_the_remedy(bodies, document, said):
    with pytest.raises(HeadraceError, match=f"auction.json.*{said}"):
        bodies(document, PAIR)


@pytest.mark.slow
def test_a_refusal_writes_no_file(tmp_path):
    run_and_audit(small_project(tmp_path, 1, bidding=NAMES))
    path = write(tmp_path / "auction.json", json.dumps(auction(volumes=(-5, 5))))
    assert "max_sale_mw: 5" in fails("orders", tmp_path, "--format", "nordpool", "--auction", path)
    assert not (tmp_path / "orders").exists()
