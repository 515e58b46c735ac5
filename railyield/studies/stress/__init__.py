"""Which policy holds up when demand is not as forecast?"""
