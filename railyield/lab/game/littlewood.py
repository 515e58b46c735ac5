"""The policy to beat on the first level: Littlewood's rule, with the late demand learnt from its first tickets."""

import railyield as ry

SHAPE = 2.5  # of the gamma prior on that demand: a coefficient of variation of about 0.6


class Littlewood(ry.Policy):
    """For one leg and two classes."""

    def review(self, state: ry.State) -> ry.Controls:
        from scipy.stats import nbinom

        forecast, dear = state.forecast, int(state.prices.argmax())
        seen, to_come = forecast.demand(end=state.day)[dear], forecast.demand(start=state.day)[dear]
        late = nbinom(SHAPE + state.sold[dear], (SHAPE + seen) / (SHAPE + seen + to_come))
        kept = late.ppf(1 - state.prices.min() / state.prices[dear])
        return ry.Controls(quotas=[ry.Quota([1 - dear], max(state.seats_left[0] - kept, 0))])
