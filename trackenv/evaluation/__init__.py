"""Playing episodes, and measuring and plotting them."""
