"""The web page of `edge-ad serve`: its routes, the visit in hand, and its static files."""
