"""What an assessment can add to the risk of its zones. Each module is one stage of `assess`."""
