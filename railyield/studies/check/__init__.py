"""How was this scenario read?"""
