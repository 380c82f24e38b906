"""What each flag on a point means, and what to do about it. `flags.explain` looks them up."""

from typing import NamedTuple


class Entry(NamedTuple):
    """`wording` is how the flag begins, with * for a name or a number. The first entry that fits is taken."""

    wording: str
    title: str
    meaning: str
    remedy: str


_AGAIN = "Measure the point again"
_NOT_STEADY = (
    Entry(
        "filling the window*", "Recorded too early",
        "There were fewer scans than a steady window holds, so steadiness could not be judged.",
        f"{_AGAIN}, once the rig is shown as steady.",
    ),
    Entry(
        "* has no valid value in *", "A watched value was missing",
        "Steadiness is judged on this value, and it was missing from too many scans.",
        f"Check its sensor, its cable and its instrument. {_AGAIN}.",
    ),
    Entry(
        "* readings that it takes to judge it", "Too few readings",
        "Its instrument answered too seldom in the window for a drift to be seen.",
        "Shorten the instrument's period, or lengthen the steady window.",
    ),
    Entry(
        "* off its target of *", "Off its target",
        "The loop had not brought this value within its tolerance. The point holds what was measured, which is not "
        "the condition that was asked for.",
        "If the output is at the end of its range, the rig cannot reach the target. Otherwise allow more time, or "
        "tune the loop.",
    ),
    Entry(
        "* drifts by *", "Still drifting",
        "The value moved more over the window than is allowed. Heat was still going into or out of the walls, which "
        "the heat balance does not count.",
        f"{_AGAIN} with a longer timeout. If it never settles, look for a drifting bath, pressure or room.",
    ),
    Entry(
        "* scatters by *", "Too much scatter",
        "The value varied more about its trend than is allowed, through noise or an unstable flow.",
        "Look at its trace. Throttle the inlet against an instability, or shield the sensor against noise. If the "
        "scatter belongs to the flow, allow more of it.",
    ),
    Entry(
        "* has swung for under two periods*", "A slow swing",
        "The value swings so slowly that the window holds under two periods, so its mean is not known.",
        f"{_AGAIN} with a timeout of several periods, or find the loop that hunts and tune it.",
    ),
    Entry(
        "left at once*", "Beyond the boundary",
        "The condition that the plan searched for came true, and the rig backed off at once. The values are those "
        "of the last few scans.",
        "Use it as a bound of the boundary, and not as a steady point.",
    ),
    Entry(
        "just before the trip*", "Before a trip",
        "A limit that records a result, such as dry-out, tripped the rig. The values are those just before it.",
        "Use it for the critical value only. The last steady point before it is the safe bound.",
    ),
)  # fmt: skip
_OUTPUTS = (
    Entry(
        "* could not be read back*", "An output was unconfirmed",
        "Its instrument did not say what it was giving, so the point may have been taken at another setting.",
        f"Check the instrument's cable and power. {_AGAIN}.",
    ),
    Entry(
        "* could not be set*", "An output was not set",
        "Its instrument refused the set-point, or did not answer.",
        f"Put the instrument in remote mode, and check its cable and its own limits. {_AGAIN}.",
    ),
    Entry(
        "* is set to *, but *", "An output was not as set",
        "The instrument, or the channel that confirms it, showed something other than the set-point.",
        f"Look for a current limit, a turned knob, a blown fuse or a closed valve. {_AGAIN}.",
    ),
)  # fmt: skip
_READINGS = (
    Entry(
        "* outside its calibrated range", "Outside a calibration",
        "The calibration curve was extrapolated, and the stated uncertainty does not cover that.",
        "Calibrate the sensor over the wider range, then replay the run with the new record.",
    ),
    Entry(
        "* not a flow at which the substitution curves were taken", "Another coolant flow",
        "The substitution curves hold only at the flows at which they were taken, so the heat flux is in doubt.",
        "Set the coolant to a calibrated flow, or take curves at this one and replay the run.",
    ),
    Entry(
        "* calibration overdue since *", "Calibration overdue",
        "The sensor's record had passed its due date. The sensor may have drifted since.",
        "Calibrate it, then replay the run with the new record to see whether the results move.",
    ),
    Entry(
        "* invalid in * scans", "Invalid readings",
        "The channel gave no valid reading in these scans. Its mean is of the others, and results that need it are "
        "empty if there were none.",
        f"Check the sensor and its terminals. {_AGAIN} if a result needs it.",
    ),
    Entry(
        "* read too seldom for the scatter to be known", "Read too seldom",
        "There was only one reading in the window, so the uncertainty lacks its scatter.",
        "Shorten the instrument's period, or lengthen the steady window.",
    ),
    Entry(
        "no value of * scans", "A result was partly missing",
        "In some scans the result could not be computed, as when the wall is no warmer than the fluid. The mean of "
        "the others may be biased.",
        "Look at its trace. Move to a larger temperature difference, or away from saturation at the inlet.",
    ),
    Entry(
        "oscillating: *", "Oscillating",
        "The rig swung regularly. The point is the mean over whole periods, and the amplitudes are in its columns.",
        "Report it as an oscillating point, or throttle the inlet and measure it again.",
    ),
    Entry(
        "window too short to tell the uncertainty of *", "Window too short",
        "The readings wander too slowly for the window to show their scatter, so the uncertainty may be too small.",
        "Lengthen the steady window, or give the plan an [averaging] table.",
    ),
    Entry(
        "chf may be too low*", "No excursion",
        "The wall crept up to its limit and did not run away, so the critical heat flux may not have been reached.",
        "Take it as a lower bound. Raise the limit only if the section can bear it.",
    ),
    Entry(
        "chf lies between *", "Found within a step",
        "The wall ran away just after a step in heat flux, so the critical value lies somewhere within that step.",
        "Approach it in smaller steps, or on a slow ramp.",
    ),
    Entry(
        "window moved: *", "Window moved",
        "A reviewer averaged this point over other scans than the sweep did, for the reason given.",
        "Nothing, if the reason holds. The run that it was made from still has the first window.",
    ),
    Entry(
        "image in doubt*", "An image result is in doubt",
        "The analysis of the clip could not vouch for the results that the column `doubtful` lists.",
        "Look at the clip with its mask. Mend the light, the focus or the frame rate, or teach the mask and replay.",
    ),
)  # fmt: skip
_FLOW_PATH = (
    Entry(
        "the pump's heat and the loss exceed the section's heat", "Corrections exceed the heat",
        "The section's heat is a small remainder after the corrections, and as uncertain as they are.",
        "Slow the primary pump, or bring the primary loop nearer to the room's temperature.",
    ),
    Entry(
        "the coolant's temperatures are far from their curve", "Poor fit to the coolant",
        "The local heat flux is the slope of a curve through the coolant's temperatures, and they scatter about it.",
        "Look for a faulty sensor, or lower the coolant's flow so that it warms more.",
    ),
    Entry(
        "* is narrower than its channels", "Plenum too narrow",
        "The loss at a plenum is that of a contraction or an expansion, which needs a plenum wider than the channels.",
        "Correct its area.",
    ),
    Entry(
        "heat flows from the pool into the surface", "Heat flows backward",
        "The temperatures in the block rise toward the surface.",
        "If the heater is on, check the sensors and their depths.",
    ),
    Entry(
        "the pool is warmer than its saturation temperature", "Pool above saturation",
        "The liquid reads warmer than it can be at the measured pressure, so the superheat is in doubt.",
        "Check the pressure and the fluid.",
    ),
    Entry(
        "the heat runs against the difference between wall and fluid", "Heat against the difference",
        "The cooled wall reads no colder than the fluid, so the heat transfer coefficient has no meaning.",
        "Check the wall's sensors, the wall's resistance and the pressure.",
    ),
    Entry(
        "a negative superheat*", "Negative superheat",
        "The heated surface reads no warmer than the fluid, so the heat transfer coefficient has no meaning.",
        "Check the wall's sensors, the wall's resistance and the pressure. A pool may simply not boil yet.",
    ),
    Entry(
        "acceleration and gravity exceed the measured drop", "Negative friction",
        "What is left of the drop for friction is below zero.",
        "Check the zero of the drop, the liquid in its lines, the `inclination` and the `slip`.",
    ),
    Entry(
        "temperature and pressure do not fix the state at *", "State not fixed",
        "The enthalpy cannot be found from this temperature and pressure, so what is marched from it is missing.",
        "The fluid is saturated there, or of the other phase. Subcool or superheat it more.",
    ),
    Entry(
        "the heat balance does not close at *", "The heat balance does not close",
        "The heat put in and taken out disagrees with the measured change in enthalpy. Qualities and heat fluxes may "
        "be off by as much.",
        "Check the flow meter, the powers and the heat losses, and that the rig is steady.",
    ),
    Entry(
        "the fluid is not two-phase at *", "Not two-phase at a tap",
        "The pressure at this tap is taken from a saturation temperature, and the fluid is not saturated there.",
        "Its temperature then tells no pressure. Change the quality, or measure the pressure.",
    ),
    Entry(
        "the measured friction is not within a factor of 3 of the model's", "Friction far from the model",
        "The pressure along the channel follows a friction model that is scaled to the measured drop. So large a "
        "factor suggests that the drop is not friction alone.",
        "Check the channel's size, the zero of the pressure drop, and for losses between the taps.",
    ),
    Entry(
        "the friction model found no pressure along the channel", "No pressure profile",
        "The friction model could not be scaled to the measured drop, so the local saturation temperatures are "
        "missing.",
        "The flow may be near choking, or a viscosity unknown. Try pressure.method = \"linear\".",
    ),
    Entry(
        "a long subcooled length under a linear pressure", "Pressure is not linear",
        "Liquid loses far less pressure than boiling flow, so a straight line gives wrong local saturation "
        "temperatures and coefficients.",
        "Give the section pressure = { method = \"friction\" }; see docs/reference/parts.md.",
    ),
    Entry(
        "the block's temperatures are not on a straight line", "Bent temperature profile",
        "The heat flux is taken from a straight line through the block's sensors, and they lie on a curve.",
        "Its sides lose heat: give `ambient`, and the loss is fitted.",
    ),
    Entry(
        "the infrared table has no such frame", "No infrared frame",
        "The wall temperatures come from a table of frames, which lacks the one that is asked for.",
        "`frame` must be a whole number from 1 to the number of frames in the table.",
    ),
    Entry(
        "the heat runs against the difference between fluid and coolant", "Heat against the difference",
        "The measured heat flows from the colder to the warmer stream, so no conductance can be found.",
        "Check the coolant's sensors, its `arrangement`, and the pressure.",
    ),
    Entry(
        "coolant and wall make up over three quarters of the resistance", "The fluid's resistance is small",
        "The fluid's coefficient is a small difference of large resistances.",
        "A small error in theirs is then a large one in the fluid's. Raise the coolant's flow.",
    ),
    Entry(
        "the fluid is of one phase in part of the section", "Partly of one phase",
        "Condensing or boiling covers only part of the section, so the mean temperature difference is wrong.",
        "A logarithmic mean does not hold across a change of phase. Keep both qualities within 0 and 1.",
    ),
)  # fmt: skip
CATALOGUE = (*_OUTPUTS, *_FLOW_PATH, *_READINGS, *_NOT_STEADY)
UNKNOWN = Entry(
    "*", "Flagged", "This release does not know the flag. Another release, or another program, wrote it.",
    "Read the run's events at the time of the point.",
)  # fmt: skip
