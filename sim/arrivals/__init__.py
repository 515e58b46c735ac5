"""Who comes to shop, and when. No policy has a say in that."""
