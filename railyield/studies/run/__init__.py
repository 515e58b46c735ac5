"""Which policy earns most?"""
