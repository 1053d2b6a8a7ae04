"""Run by a Python that has QGIS: opens a project or a GeoPackage, and says what each layer draws.

    python3 qgis_project_probe.py FILE PICTURE.png [RUN or GROUP]

The password comes from PGPASSWORD. Without RUN, the file's own choice of run stands. A GROUP
of the legend is ticked. FILE may be the address of a project inside a GeoPackage. Of a group's
layers, only those of a ticked group are looked at.
"""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QFont


def drawn(layer, context):
    """The colour of each feature that is drawn, by its key."""
    renderer, colours = layer.renderer().clone(), {}
    rendering = core.QgsRenderContext()
    context.appendScope(core.QgsExpressionContextUtils.layerScope(layer))
    rendering.setExpressionContext(context)
    renderer.startRender(rendering, layer.fields())
    for feature in layer.getFeatures():
        rendering.expressionContext().setFeature(feature)
        for symbol in renderer.symbolsForFeature(feature, rendering):
            properties = symbol.symbolLayer(0).dataDefinedProperties()
            colour, _ = properties.valueAsColor(
                core.QgsSymbolLayer.PropertyFillColor, rendering.expressionContext(), symbol.color()
            )
            has_key = "ogc_fid" in feature.fields().names()
            colours[feature["ogc_fid"] if has_key else feature.id()] = colour.name()
    renderer.stopRender(rendering)
    return colours


def rows(layer):
    return {feature["line"]: feature["amount"] for feature in layer.getFeatures()}


def add_styled_layers(project, path):
    styles = core.QgsVectorLayer(f"{path}|layername=layer_styles")
    for view in [row["f_table_name"] for row in styles.getFeatures()][::-1]:
        layer = project.addMapLayer(core.QgsVectorLayer(f"{path}|layername={view}", view), False)
        project.layerTreeRoot().insertLayer(0, layer)


def save_picture(project, context, path):
    settings, view = core.QgsMapSettings(), project.viewSettings().defaultViewExtent()
    settings.setLayers([one for one in project.layerTreeRoot().checkedLayers() if one.isSpatial()])
    settings.setDestinationCrs(view.crs())
    settings.setOutputSize(QSize(1100, 800))
    settings.setExtent(view)
    settings.setBackgroundColor(project.backgroundColor())
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
    results = job.takeLabelingResults()
    weights = {QFont.Weight.Normal: "normal", QFont.Weight.Bold: "bold"}
    return [
        {
            "text": label.labelText,
            "layer": project.mapLayer(label.layerID).name(),
            "weight": weights.get(label.labelFont.weight()),
        }
        for label in results.labelsWithinRect(settings.visibleExtent())
    ]


def look(path, picture, run=None):
    project = core.QgsProject.instance()
    if path.endswith(".gpkg"):
        add_styled_layers(project, path)
    else:
        assert project.read(path), project.error()
    if run and not run.isdigit():
        project.layerTreeRoot().findGroup(run).setItemVisibilityChecked(True)
    elif run:
        core.QgsExpressionContextUtils.setProjectVariable(project, "fclocate_run", run)
    layers = {
        layer.name(): {
            "is_valid": layer.isValid(),
            "drawn": drawn(layer, project.createExpressionContext()) if layer.isSpatial() else None,
            "rows": rows(layer) if layer.name() == "Cost lines" else None,
        }
        for layer in project.mapLayers().values()
        if project.layerTreeRoot().findLayer(layer).parent().isVisible()
    }
    is_project = not path.endswith(".gpkg")
    said = save_picture(project, project.createExpressionContext(), picture) if is_project else []
    return {"title": project.title(), "layers": layers, "labels": said}


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = core.QgsApplication([], False)
    application.initQgis()
    print(json.dumps(look(*sys.argv[1:])), flush=True)
    application.exitQgis()
