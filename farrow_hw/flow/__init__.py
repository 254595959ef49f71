"""Yosys and nextpnr: Verilog, synthesis, and place and route."""
