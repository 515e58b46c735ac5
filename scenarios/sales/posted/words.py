"""What the usual names of ticket types say. The prices decide wherever there are enough of them."""

import re

# A share or a multiple of the posted price.
REDUCED = re.compile(
    r"\b(child|kids?|infant|youth|young|junior|student|senior|concession|disabled|staff|group|family|return|half"
    r"|discount|reduced|kind|ermäßigt|enfant|jeune|réduit|niño)|card\b|\bcarte\b|\d\d ?[-–] ?\d\d|儿童|学生",
    re.IGNORECASE,
)
# A fare that does not follow the posted price.
FLEXIBLE = re.compile(r"(?<!non)(?<!non[- ])(?<!in)flex|anytime|walk.?up|off.?peak", re.IGNORECASE)
# Any other word for a type, which is no part of a cabin's name.
PLAIN = re.compile(r"\b(saver|advance|adult|single|promo|spar|super|semi|non|fare|ticket)", re.IGNORECASE)
TYPE_HEADERS = {"type", "fare", "tariff", "tarif", "product", "category", "passenger", "ticket"}


def names_a_type(text: str) -> bool:
    return any(pattern.search(text) for pattern in (REDUCED, FLEXIBLE, PLAIN))
