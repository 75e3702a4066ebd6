"""What turns with the Earth: stations, gateways and geostationary relays."""
