"""Run by a Python that has QGIS: opens the views named, with the login on standard input."""

import json
import os
import sys

from qgis.core import QgsApplication, QgsDataSourceUri, QgsVectorLayer, QgsWkbTypes


def look_at(view, login):
    uri = QgsDataSourceUri()
    uri.setConnection(*(login[part] for part in ("host", "port", "dbname", "user", "password")))
    uri.setDataSource("fclocate", view, "geom", "", "ogc_fid")
    layer = QgsVectorLayer(uri.uri(False), view, "postgres")
    features = list(layer.getFeatures())
    return {
        "key": [layer.fields()[place].name() for place in layer.primaryKeyAttributes()],
        "shape": QgsWkbTypes.displayString(layer.wkbType()).upper(),
        "crs": layer.crs().authid(),
        "count": layer.featureCount(),
        "keys": sorted(feature["ogc_fid"] for feature in features),
        "deleted": layer.dataProvider().deleteFeatures([feature.id() for feature in features]),
    }


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    application.initQgis()
    login = json.load(sys.stdin)
    print(json.dumps({view: look_at(view, login) for view in sys.argv[1:]}), flush=True)
    application.exitQgis()
