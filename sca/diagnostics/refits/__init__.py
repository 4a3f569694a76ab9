"""What changes when the stock is edited and fitted again?"""
