"""The mathematics and the integer model: the specification that every other implementation equals. No I/O."""
