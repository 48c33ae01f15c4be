"""Do a calibrated scenario's what-ifs come true, in departments whose truth is known?"""
