"""The diffusion varactor, with multipliers and pumped circuits."""
