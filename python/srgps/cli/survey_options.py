"""The flags that fill `SurveySettings`, which reads their text itself."""

import click

SURVEY_FLAGS = (
    click.option(
        "--base-position", "base_position_m", nargs=3, metavar="X Y Z",
        help="Earth-fixed metres of the antenna of a base that stands still. [it may move]",
    ),
    click.option("--base-marker", "base_marker_m", nargs=3, metavar="X Y Z", help="Or of its marker."),
    click.option(
        "--base-llh", nargs=3, metavar="LAT LON H",
        help="Or that marker in degrees, as 48.8444 or 48:50:39.99N, with its height above the ellipsoid.",
    ),
    click.option(
        "--base-height", "base_height_m", metavar="M",
        help="From the base's marker up to its antenna's reference point. [the header's]",
    ),
    click.option("--rover-height", "rover_height_m", metavar="M", help="The same at the rover."),
    click.option("--base-antenna", metavar="TYPE", help="As in ANTEX: 'TRM57971.00 NONE'. [the header's]"),
    click.option("--rover-antenna", metavar="TYPE", help="The same at the rover."),
    click.option("--geoid", metavar="GRID", help="A grid that PROJ reads, for heights above the geoid."),
)  # fmt: skip
