"""Stand-ins that speak each instrument's protocol. Drivers never import them."""
