"""Loaded distances, in words."""


def about_detours(detour: float, speed: float | None) -> str:
    """Both are medians over the pairs; the speed is in km/h."""
    said = f"The roads are typically {detour:.2f} times as long as straight lines"
    if speed:
        said += f", at {speed:.0f} km/h"
    flags = f"--circuity {detour:.2f}" + (f" --speed {speed:.0f}" if speed else "")
    return f"{said}. Where you have no roads, use {flags}."
