"""What is tomorrow's plan?"""
