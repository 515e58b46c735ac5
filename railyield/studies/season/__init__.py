"""What do policies earn when they must learn demand from their own sales?"""
