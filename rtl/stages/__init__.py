"""The radix-2 stages. Each replaces pairs of samples by their sum and their difference."""
