"""What happens within one sale?"""
