"""What demand lies behind these sales?"""
