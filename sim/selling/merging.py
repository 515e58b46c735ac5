"""One operator's controls, put among those of the others. No two operators share a product or a resource."""

import numpy as np

from railyield.sim.arrays import Floats, starts
from railyield.sim.model.network import Network
from railyield.sim.model.operators import Part
from railyield.sim.selling.bundles import Posted


def merged(posted: Posted, own: Posted, part: Part, network: Network) -> Posted:
    """`posted` with the limits of `part` replaced by `own`. Prices are left as they are."""
    posted.limit[part.products] = own.limit
    watch = posted.watch.copy()
    protected = posted.protected
    bid = posted.bid
    watch[part.resources] = own.watch
    if len(protected) or len(own.protected):
        protected = protected.copy() if len(protected) else np.zeros(len(network.use_product), np.int64)
        protected[np.isin(network.use_product, part.products)] = own.protected if len(own.protected) else 0
    if columns := max(bid.shape[1], own.bid.shape[1]):
        bid = _widened(bid, columns)
        bid[part.resources] = _widened(own.bid, columns)
    posted = posted._replace(watch=watch, protected=protected, bid=bid)
    return _with_quotas(posted, own, part) if len(posted.quota) or len(own.quota) else posted


def _widened(bid: Floats, columns: int) -> Floats:
    if not bid.shape[1]:
        return np.zeros((len(bid), columns))
    return np.ascontiguousarray(bid[:, np.minimum(np.arange(columns), bid.shape[1] - 1)])


def _with_quotas(posted: Posted, own: Posted, part: Part) -> Posted:
    """Every operator numbers its quotas from 0, and they share the rows."""
    quota = np.zeros((max(len(posted.quota), len(own.quota)), posted.quota.shape[1]), np.int64)
    quota[: len(posted.quota)] = posted.quota
    quota[: len(own.quota), part.resources] = own.quota
    members = np.repeat(np.arange(len(posted.limit)), np.diff(posted.member_start))
    kept = ~np.isin(members, part.products)
    members = np.concatenate([members[kept], np.repeat(part.products, np.diff(own.member_start))])
    member_of = np.concatenate([posted.member_of[kept], own.member_of])[np.argsort(members, kind="stable")]
    member_start = starts(members, len(posted.limit)).astype(np.uint32)
    return posted._replace(quota=quota, member_start=member_start, member_of=member_of)
