"""What could tomorrow cost?"""
