"""Tables, plots and the datasheet."""
