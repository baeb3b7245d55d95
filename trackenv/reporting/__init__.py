"""Tables, plots and `report.html`, and the comparison that writes them."""
