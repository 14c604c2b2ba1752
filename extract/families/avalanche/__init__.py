"""The avalanche diode, and the reflection amplifier that is built with it."""
