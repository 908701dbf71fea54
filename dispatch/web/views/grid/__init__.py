"""Where is it tight?"""
