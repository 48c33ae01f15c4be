"""The four related works, and the thesis's chapter 4, beside their published figures."""
