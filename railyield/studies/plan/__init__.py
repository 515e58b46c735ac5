"""What prices and limits should be loaded?"""
