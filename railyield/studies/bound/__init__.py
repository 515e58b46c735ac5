"""What is the most that any policy could earn?"""
