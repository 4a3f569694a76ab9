"""What happens to the fish: selectivity, mortality, recruitment and the population that results."""
