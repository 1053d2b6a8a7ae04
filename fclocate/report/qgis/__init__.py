"""A QGIS project on the views, and the same styles for a GeoPackage. QGIS is not needed."""
