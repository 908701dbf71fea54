"""What if something trips?"""
