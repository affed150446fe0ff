#!/usr/bin/env python3
"""Renders a result file to a PNG through VTK's own reader: render.py RESULT.hdf PICTURE.png

Needs `pip install vtk`. Without a display, run it under `xvfb-run`.
"""

import sys

import vtk


def actor_of(source: vtk.vtkAlgorithm) -> tuple[vtk.vtkActor, vtk.vtkPolyDataMapper]:
    mapper, actor = vtk.vtkPolyDataMapper(), vtk.vtkActor()
    mapper.SetInputConnection(source.GetOutputPort())
    mapper.ScalarVisibilityOff()
    actor.SetMapper(mapper)
    return actor, mapper


def scene(result: str) -> vtk.vtkRenderer:
    reader, skin, rims = vtk.vtkHDFReader(), vtk.vtkDataSetSurfaceFilter(), vtk.vtkFeatureEdges()
    reader.SetFileName(result)
    reader.Update()
    skin.SetInputConnection(reader.GetOutputPort())
    rims.SetInputConnection(skin.GetOutputPort())
    rims.SetFeatureAngle(60)
    low, high = reader.GetOutput().GetPointData().GetArray("u").GetRange()
    colours = vtk.vtkColorTransferFunction()
    colours.SetColorSpaceToDiverging()
    colours.AddRGBPoint(low, 0.23, 0.30, 0.75)
    colours.AddRGBPoint(high, 0.71, 0.02, 0.15)

    (surface, mapper), (outline, _) = actor_of(skin), actor_of(rims)
    mapper.ScalarVisibilityOn()
    mapper.SetScalarModeToUsePointFieldData()
    mapper.SelectColorArray("u")
    mapper.SetLookupTable(colours)
    mapper.InterpolateScalarsBeforeMappingOn()
    outline.GetProperty().SetColor(0, 0, 0)
    outline.GetProperty().SetLineWidth(2)
    legend = vtk.vtkScalarBarActor()
    legend.SetLookupTable(colours)
    legend.SetPosition(0.88, 0.2)
    legend.SetPosition2(0.1, 0.6)
    legend.GetLabelTextProperty().SetColor(0, 0, 0)
    legend.GetLabelTextProperty().ShadowOff()

    renderer = vtk.vtkRenderer()
    renderer.SetBackground(1, 1, 1)
    for actor in (surface, outline, legend):
        renderer.AddViewProp(actor)
    *_, bottom, top = surface.GetBounds()
    if top > bottom:
        renderer.GetActiveCamera().SetPosition(0.5, -0.8, 0.6)
        renderer.GetActiveCamera().SetViewUp(0, 0, 1)
    return renderer


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    window, picture, writer = vtk.vtkRenderWindow(), vtk.vtkWindowToImageFilter(), vtk.vtkPNGWriter()
    renderer = scene(sys.argv[1])
    window.SetOffScreenRendering(True)
    window.SetSize(800, 600)
    window.AddRenderer(renderer)
    renderer.ResetCameraScreenSpace(0.9)
    window.Render()
    picture.SetInput(window)
    writer.SetInputConnection(picture.GetOutputPort())
    writer.SetFileName(sys.argv[2])
    writer.Write()


if __name__ == "__main__":
    main()
