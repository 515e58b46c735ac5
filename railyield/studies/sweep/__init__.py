"""How does the answer change with a setting?"""
