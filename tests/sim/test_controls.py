"""What each control does, and what the engine refuses."""

import numpy as np
import pytest

import railyield as ry
from tests.lines import line, one_leg, sales, sell, totals

TWO_LEGS = ["T,A,B,1,40,400", "T,A,C,2,100,400", "T,B,C,1,70,400"]


def posting(make):
    class Mine(ry.Policy):
        def review_days(self, forecast):
            return []

        def review(self, state):
            return make(state)

    return Mine()


def sold(rows=TWO_LEGS, **controls):
    return sell(line(rows), posting(lambda state: ry.Controls(**controls))).arrays.sold.tolist()


def test_a_limit_caps_one_product():
    assert sold(limits=[4, 0, np.inf]) == [4, 0, 100]


def test_a_quota_is_shared_by_its_products_on_each_leg():
    assert sold(quotas=[ry.Quota([0, 2], [7, 3])], closed=[1]) == [7, 0, 3]
    assert sum(sold(quotas=[ry.Quota([0, 1], 9)])[:2]) == 9


def test_a_product_sells_only_while_it_covers_its_bid_prices():
    assert sold(bid_prices=[41, 70]) == [0, 0, 100]
    assert sold(["T,A,B,1,40,400"], bid_prices=[[99] * 31 + [40]]) == [70]


def test_protected_seats_are_not_sold():
    assert sold(protected=[[25, 0], [100, 0], [0, 60]]) == [75, 0, 40]


def test_turned_away_shoppers_come_back_after_the_review():
    class OpensLate(ry.Policy):
        def review(self, state):
            return ry.Controls(closed=state.period < 2)

    def tickets(retry):
        return (
            ry.run(one_leg(10000, 10**5, {"demand.retry": retry}), OpensLate, replications=30)
            .summary["tickets"]
            .item()
        )

    assert tickets(1) == pytest.approx(10000, rel=0.007)
    assert tickets(0.5) == pytest.approx(8000 + 1000 * 0.5 + 1000 * 0.25, rel=0.007)
    assert tickets(0) == pytest.approx(8000, rel=0.007)


def test_a_policy_may_answer_each_request():
    class EverySecond(ry.Policy):
        asked = 0

        def answer(self, request, state):
            assert (request.origin, request.destination, request.party) == ("A", "B", 1)
            self.asked += 1
            return ry.Offer(prices=state.forecast.floor[request.products], closed=self.asked % 2 == 0)

    trace = ry.trace(one_leg(50, 1000), EverySecond)
    assert set(trace["outcome"][::2]) == {"bought"} and set(trace["outcome"][1::2]) == {"turned away"}
    assert set(trace["price"].dropna()) == {42.5}


def test_answering_with_nothing_changes_nothing():
    class Silent(ry.Policy):
        def answer(self, request, state):
            return None

    scenario = line(TWO_LEGS, {"demand.retry": 1, "demand.cancel_rate": 0.3})
    assert sales(sell(scenario, Silent())) == sales(sell(scenario))


def test_no_state_leaks_between_replications():
    class Remembers(ry.Policy):
        def plan(self, forecast):
            self.seen = []

        def review(self, state):
            self.seen.append(state.day)
            state.seats_left[:] = 0
            return ry.Controls(closed=len(self.seen) > 6)

    revenue = totals(ry.run(one_leg(30, 30), ["fixed", Remembers], replications=5))
    assert revenue["Remembers"].equals(revenue["fixed"])


def test_a_policy_draws_its_own_numbers_in_each_replication():
    draws = []

    def drawing(state):
        draws.append(state.rng.random())

    revenue = totals(ry.run(one_leg(30, 30), ["fixed", posting(drawing)], replications=5, workers=1))
    assert len(set(draws)) == 5
    assert revenue["Mine"].equals(revenue["fixed"]) and revenue["fixed"].nunique() > 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda s: ry.Controls(prices=[40, np.nan, 70]), "NaN for T A–C"),
        (lambda s: ry.Controls(prices=[40, 100, 99]), "99 for T B–C, outside its band of 59.5 to 80.5"),
        (lambda s: ry.Controls(prices=[40, 100]), r"shape \(2,\); expected 3"),
        (lambda s: ry.Controls(prices="cheap"), "not numbers"),
        (lambda s: ry.Controls(closed=[7]), "product numbers from 0 to 2"),
        (lambda s: ry.Controls(closed=[0, 1, 0]), "0s and 1s"),
        (lambda s: ry.Controls(quotas=[ry.Quota([0], -1)]), "quota of -1"),
        (lambda s: ry.Controls(quotas=[ry.Quota([0], np.nan)]), "quota of NaN"),
        (lambda s: ry.Controls(bid_prices=[1, np.nan]), "bid price NaN"),
        (lambda s: ry.Controls(protected=[1, 2]), r"expected \(3, 2\)"),
        (lambda s: s.prices, "ndarray, not Controls"),
        (lambda s: 1 / 0, r"ZeroDivisionError.*test_controls.py line \d+"),
    ],
)
def test_a_faulty_policy_is_named_with_its_fault(make, words):
    with pytest.raises(ry.PolicyError, match=f"Policy 'Mine'.*{words}"):
        ry.run(line(TWO_LEGS), posting(make), replications=1)


def test_markdowns_need_permission():
    class Cuts(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=50 - state.period)

    with pytest.raises(ry.PolicyError, match="lowered T A–B from 50 to 49"):
        ry.run(one_leg(30, 30), Cuts, replications=1)
    assert sell(one_leg(300, 300, {"sale.markdowns": True}), Cuts()).bookings["price"][-1] == 45


def test_a_review_outside_the_sale_is_refused():
    class Late(ry.Policy):
        def review_days(self, forecast):
            return [31]

    with pytest.raises(ry.PolicyError, match="day 31"):
        ry.run(one_leg(30, 30), Late)


def test_a_price_that_a_shopper_has_seen_may_not_fall():
    class Relents(ry.Policy):
        def answer(self, request, state):
            return ry.Offer(prices=45) if state.sold.any() else None

    with pytest.raises(ry.PolicyError, match="lowered T A–B from 50 to 45"):
        ry.run(one_leg(30, 30), Relents, replications=1)
