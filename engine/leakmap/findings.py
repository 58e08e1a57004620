"""The kinds of doubt that a run can report, each with its severity and remedy."""

from enum import Enum

from leakmap.errors import Remedy
from leakmap.options.wording import LAYER, Setting, column_for

ERROR = "error"
"""A result is missing because of it."""
WARNING = "warning"
"""A result may be wrong because of it."""
INFO = "info"
"""LeakMap made a choice that the user should know of."""


class Kind(Enum):
    assumed_crs = INFO, "Check the positions on the map, or state the CRS with {}.", Setting("crs")
    assumed_encoding = INFO, "If accented names look wrong, state the code page with {}.", Setting("encoding")
    assumed_unit = (
        WARNING,
        "Put the unit in the header, or state it with {} or {}.",
        Setting("volume_unit"),
        Setting("fields"),
    )
    unused_column = WARNING, "If it should count, name its role with {}.", Setting("fields")
    unused_layer = WARNING, "If they should count, merge the layers. If not, choose the layer with {}.", Setting(LAYER)
    doubtful_layer = WARNING, "Check that this is the right file. If it is, choose the layer with {}.", Setting(LAYER)
    partial_download = WARNING, "Download the whole layer, for instance by loading the service in QGIS."
    skipped_row = INFO, "Nothing, unless the row should count."
    total_or_dma = WARNING, "Delete the row if it holds totals. Rename it if it is a DMA."
    unused_sheet = WARNING, "If its rows should count, copy them into the table. Otherwise name the sheet to read."
    hidden_cells = WARNING, "Delete them if they should not count."
    merged_cells = WARNING, "Unmerge the cells, and fill in each."
    no_geometry = WARNING, "Draw the feature, or delete it."
    wrong_geometry = WARNING, "Move the feature to a layer of its own kind."
    bad_coordinates = WARNING, "Move the feature to its real place."
    invalid_polygon = WARNING, "Check the repaired shape, and mend the source with Fix geometries."
    overlapping_dmas = WARNING, "Redraw the boundary, so that each place lies in one DMA."
    duplicate_id = WARNING, "Give each its own id, or delete the copy."
    duplicate_geometry = WARNING, "Delete the copy, unless there really are several."
    missing_id = WARNING, "Fill in the DMA id."
    id_matched_loosely = INFO, "Spell the id the same way in every input."
    ambiguous_id = WARNING, "Spell the id exactly as the DMA that it means."
    unknown_dma = WARNING, "Correct the id, or draw the DMA."
    no_dma = WARNING, "Extend a DMA over it, or fill in its dma_id. Trunk mains may rightly lie in none."
    dma_disagrees = WARNING, "Correct the column or the boundary."
    bad_value = WARNING, "Correct the value."
    services_among_mains = (
        WARNING,
        "Filter them out of the mains layer, or use {}.",
        Setting("service_lines", "leave-out"),
    )
    whole_service_lines = WARNING, "State the length from main to property line with {}.", Setting("street_part_m")
    few_private_pipes = WARNING, "If others have private pipe too, state the DMA's total in the balance table."
    failure_far_from_main = WARNING, "Move it to its main, or raise {}.", Setting("snap_m")
    connection_far_from_main = WARNING, "Check their positions, and that the layer of mains is complete."
    unknown_pipe = INFO, "Nothing, if the main has been replaced or filtered out. Otherwise correct the id."
    pipe_id_doubtful = (
        WARNING,
        "Correct the id or the position. To go by position only, use {}.",
        column_for("failures", "asset_id", ""),
    )
    failure_without_date = WARNING, "Fill in its date."
    stray_failure = (
        WARNING,
        "Correct its date, or state the period with {} and {}.",
        Setting("date_from"),
        Setting("date_to"),
    )
    failures_at_one_point = WARNING, "If it is a default address, such as a depot, move them or leave them out."
    failure_counts = WARNING, "Give each failure a row of its own, and use {}.", column_for("failures", "count", "")
    failure_period_doubtful = (
        WARNING,
        "State the period that the log covers with {} and {}.",
        Setting("date_from"),
        Setting("date_to"),
    )
    nothing_to_renew = (
        WARNING,
        "Raise {} or {}, or lower {}.",
        Setting("renewal_km"),
        Setting("budget"),
        Setting("stretch_m"),
    )
    node_without_coordinates = (
        WARNING,
        "Give it coordinates in the model, or a DMA through a tag or {}.",
        Setting("node_dmas"),
    )
    dry_junction = WARNING, "Check its elevation, and the pumps and valves that feed it."
    cut_off_junction = WARNING, "Check the closed pipes and valves around it."
    model_not_converged = ERROR, "Mend the model in EPANET until it runs to its end without this warning."
    model_snapshot = INFO, "Give the model a duration of at least 24 hours and a demand pattern."
    model_not_placed = WARNING, "State the model's CRS with {}.", Setting("crs", "CRS", "model")
    model_tags_unused = INFO, "If the tags are DMA ids, use {}.", column_for("model", "dma_id", "tag")
    model_version_matters = WARNING, "Check its pressures against your own run, or remove the option."
    model_leaks = WARNING, "Give each leak a start time, and use leaks or emitters, not both."
    model_pressure_doubtful = WARNING, "Check the model here, or state the DMA's pressure in the balance table."
    head_unusable = ERROR, "Give the water level above the datum of the elevations, or the DMA's pressure instead."
    head_doubtful = WARNING, "Check that the head is a level above the datum of the elevations, and not a pressure."
    elevation_doubtful = WARNING, "Check its elevation, with the unit and the datum, and its DMA."
    few_elevations = WARNING, "Fill in the other connections' elevations, for instance from a terrain raster."
    model_length_differs = WARNING, "Check that the model is current and covers the DMA."
    model_default_lengths = WARNING, "Enter the pipes' real lengths in the model, or give a layer of mains."
    boundary_off_network = WARNING, "Move it onto its main, or raise {}.", Setting("snap_m")
    boundary_at_junction = WARNING, "Move it a little along the main that it is on."
    meter_bypassed = WARNING, "Look for a boundary valve that is open or missing from the layer."
    valve_bypassed = WARNING, "Look for another valve that is missing. Nothing, if it is closed inside a DMA."
    meter_at_gap = WARNING, "Close the gap, or raise {}.", Setting("gap_m")
    open_boundary = WARNING, "Close or meter the main, add its valve to the layer, or redraw the boundary."
    boundary_overshoot = INFO, "Redraw the boundary around the end of this main."
    not_reached = WARNING, "Look for a gap in the drawing, a missing meter, or a valve that is wrongly marked closed."
    stuck_meter = WARNING, "Check the meter and its logger."
    no_flow = WARNING, "Check whether the supply was off, or the meter had stalled."
    night_use_unknown = ERROR, "Give night_use_m3_h or the billed volumes in the zones table, or use a water balance."
    night_not_lowest = (
        ERROR,
        "Check the clock and {}, choose the quiet hours with {}, or give night_use_m3_h in the zones table.",
        Setting("timezone"),
        Setting("night"),
    )
    spikes = INFO, "Nothing, unless there are many: then check the logger."
    assumed_timezone = WARNING, "Unless the local clock is UTC, state its zone with {}.", Setting("timezone")
    repeated_reading = INFO, "Nothing, unless they are of different meters: then give each meter its id."
    register_restarted = INFO, "Nothing, unless the reading is wrong."
    doubtful_reading = WARNING, "Check the reading, and correct it in the table."
    unusable_reading = WARNING, "Correct the row, or delete it."
    gap_filled = INFO, "Add the missing readings, if there are any."
    readings_cut_off = WARNING, "Export these accounts for the whole span. If they did open or close, add rows of 0."
    account_without_connection = WARNING, "Add its connection, correct the account, or give the row a dma_id."
    connection_without_reading = (
        WARNING,
        "Correct its account, or add its readings. If it has no meter, state an allowance with {}.",
        Setting("unmetered_l_day"),
    )
    meter_without_readings = ERROR, "Add its readings, or delete it from the meters if it passes no water."
    meter_not_placed = WARNING, "Give it a row in {}, with the DMA on each side.", Setting("meters")
    half_a_balance = WARNING, "Spell the DMA the same way in every input, or add its meters or its readings."
    reverse_flow = WARNING, "If water does not pass that way, swap its from_dma and to_dma, or correct its sign."
    row_without_dma = WARNING, "Correct the id, draw the DMA, or fill in the row's lengths, connections and pressure."
    dma_without_row = ERROR, "Add a row for it to the balance table."
    unusable_row = ERROR, "Correct the row."
    overlapping_periods = WARNING, "Correct the dates, or delete a row."
    missing_exports = WARNING, "Enter its whole inflow as its input, and what it passes on as exported_m3."
    consumption_above_input = WARNING, "Check the inlet meters, the boundary valves and the billing records."
    losses_disagree = WARNING, "Empty the total to use its parts, or correct the volumes."
    components_disagree = WARNING, "Check the component ILIs, and the flow rates and run times of the failures."
    implausible_pressure = WARNING, "Check the unit of pressure, and the model's elevations."
    implausible_density = WARNING, "Check for missing connections, and for service lines among the mains."
    implausible_volume = WARNING, "Check the unit of the volumes and the dates of the period."
    implausible_private_pipe = WARNING, "Check the unit, and that only the part inside the property is counted."

    def __new__(cls, *_: object) -> "Kind":
        # Numbered, or two kinds with the same severity and remedy would become one.
        kind = object.__new__(cls)
        kind._value_ = len(cls.__members__)
        return kind

    def __init__(self, severity: str, words: str, *settings: Setting) -> None:
        self.severity = severity
        self.remedy = Remedy(words, settings)


IMPLAUSIBLE = (
    Kind.implausible_pressure,
    Kind.implausible_density,
    Kind.implausible_volume,
    Kind.implausible_private_pipe,
)
