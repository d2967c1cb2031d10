# This file is here so that _varints.py is compiled. No other compiled module cimports from it.
