"""What would another fare, time or train do?"""
