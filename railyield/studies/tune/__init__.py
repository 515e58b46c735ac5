"""Which settings make a policy earn most?"""
