"""Every constant of the trend engine. docs/methods.md has the equations that they stand in.

Each one ends with its origin:

    [definition]  a fact of the calendar or of a device, or the meaning of a measure
    [convention]  the usual value in the field; docs/methods.md names the source
    [numerical]   sets a cost or a resolution, and a finer one would give the same answers
    [tried]       `python -m benchmarks.constants` varies it or turns its rule off, leaving out each data set in turn
    [judgement]   a round figure for the reason given, which was not optimised on any data set

A "way" is the distance from a channel's healthy level to its limit.
"""

# The calendar

#: [definition]
WEEK_DAYS, YEAR_DAYS = 7, 365.25
#: The longest stop that is part of an ordinary week. [judgement]
LONG_WEEKEND_DAYS = 4
#: A daily cycle must have been seen twice. [judgement]
DAYS_FOR_A_CYCLE = 2
#: So must a weekly one. [judgement]
DAYS_TO_SHOW_HABITS = 14
#: After so long the weather has forgotten where it was, and the season has hardly moved. [judgement]
WEATHER_DAYS = 14

# Screening the readings

#: What devices send in place of a measurement. [definition]
SENTINELS = (9999, 99999, 999999, 2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
#: A spike is so many median steps from its neighbours: 6.7 deviations of white noise. [judgement]
SPIKE_STEPS = 7.0
#: Equal readings in a row from a sensor that seldom repeats itself, once it has changed so often. [judgement]
STUCK_READINGS, CHANGES_TO_KNOW_HABITS = 24, 10
#: The same from a sensor that has never changed. [judgement]
NEVER_MOVING_READINGS = 500
#: So many bad readings in a row are a fault, since one or two are a spike. [judgement]
FAULT_READINGS = 3
#: A reading under this share of the normal level is next to nothing. [judgement]
DROPPED_OUT_SHARE = 0.05
#: The first readings give that level if their low quantile is this share of their high one. [judgement]
OPENING_READINGS, OPENING_QUANTILES, OPENING_STEADINESS = 16, (0.2, 0.5, 0.8), 0.6
#: The summary's widest buckets, and how many stay of each narrower width. [numerical]
MOST_AT_TOP, KEPT_BELOW_TOP = 192, 6

# The baseline's sample

#: Its size, and how many of the latest readings are never thinned. [numerical]
SAMPLE_ROWS, SAMPLE_RECENT_ROWS = 320, 48
#: One reading is taken in so many parts of the record or, if shorter, of a day. 13 meets every hour. [numerical]
TAKEN_IN_A_RECORD, TAKEN_IN_A_DAY = 600, 13
#: The baseline is fitted again when the record has grown by this share, within these numbers of rows. [numerical]
REFIT_GROWTH, REFIT_ROWS = 0.25, (4, 64)
#: But with a full sample, a fit is kept until the record has doubled, while most of the latest rows lie within so many
#: deviations of it. [numerical]
KEPT_FIT_GROWTH, KEPT_FIT_DEVIATIONS = 1.0, 2
#: With fewer rows, a quantile of their differences means nothing. [judgement]
ROWS_FOR_A_BASELINE = 12

# Effects of the conditions, the hour and the season

#: Thermal time constants, from a small bearing's to a transformer's. Others are sums of these. [judgement]
LAG_DAYS = (1 / 24, 1 / 5, 1)
#: Further conditions get a straight effect only. [numerical]
CURVED_CONDITIONS = 6
#: Where an effect may bend, as shares of its input's range. [numerical]
BENDS = (0.25, 0.5, 0.75)
#: [numerical]
DAILY_HARMONICS, YEARLY_HARMONICS = 3, 2
#: A season cannot be told from wear until a part of the year has come twice. [judgement]
YEARS_FOR_A_SEASON = 1.25
#: [numerical]
ROWS_A_LEVEL_KNOT, EVIDENCE_ROUNDS = 20, 12
#: A term must move by this share of its range, and the data must settle this much of a group. [numerical]
LEAST_MOVEMENT, LEAST_DETERMINED = 1e-3, 0.05
#: Huber's bound in deviations, wider than his 1.345 since only wild readings should count less. [judgement]
HUBER = 2.5
#: The share of a normal law within one deviation. [definition]
ONE_DEVIATION = 0.683
#: Effects that explain less of the variance are not worth the coarser path of the sample. [judgement]
LEAST_EXPLAINED = 0.15
#: An effect is carried on for this share of its input's range. [judgement]
EXTRAPOLATING_BEYOND = 0.1
#: Beyond the range it may be this many times as steep as its mean, as a square is. [judgement]
EXTRAPOLATION_DOUBT = 2.0

# Stops and modes

#: Five weekends. [judgement]
MODE_WINDOW_DAYS = 35
#: Two trips there and back, with so many rows on each side. [judgement]
MODE_LEAST_SWITCHES, MODE_LEAST_ROWS, MOST_MODES = 4, 4, 4
#: A gap holds this share of the rows at either mode, with so many added. A sine wave has 0.64 there. [judgement]
MODE_GAP_ROWS, MODE_DOUBT_ROWS = 0.3, 2
#: Closer levels may be the steps of a coarse sensor. [judgement]
MODE_LEAST_SHARE_OF_LEVEL = 0.15
#: A mode under this share of the next one is a stop, if the machine is in it for no more of the time. [judgement]
STOPPED_SHARE, MOST_STOPPED_TIME = 0.25, 0.8
#: Stands in for a long weekend where the length of a day is not known. [judgement]
OTHER_MODE_SHARE_OF_AGE = 0.1

# The band

#: The three-sigma limits of a control chart. [convention] [tried]
BAND_DEVIATIONS = 3
#: The narrowest band as a share of the level: with no known conditions or modes, and with them. [tried]
BAND_SHARES_OF_LEVEL = (0.5, 0.1)
#: That floor is never more deviations than this, since a level's zero may be arbitrary. [tried]
BAND_MOST_DEVIATIONS = 12
#: The deviation comes from this quantile of the differences, so a fifth of the record may be odd. [judgement]
SPREAD_QUANTILE = 0.8
#: The latest days, in which wear may have begun, stay out of it. [judgement]
UNSETTLED_DAYS = 60
#: The quick part of the deviation is that over the lag divided by this. [judgement]
QUICK_LAGS = 8
#: The variance is raised by this number over the count of independent facts, as Student's law would. [judgement]
FEW_FACTS = 4
#: From winter to summer, in deviations over two weeks. A transformer's oil showed about 6. [tried]
SEASON_IN_DEVIATIONS = 8
#: The slow shares of the variance between which a channel comes to count as following the weather. [judgement]
WEATHER_SLOW_SHARES = (0.2, 0.6)
#: The weather's deviation as a share of the daily swing, which is half believed after so many days. [judgement]
DAILY_SWING_AS_WEATHER, DAYS_TO_SHOW_WEATHER = 0.5, 60
#: How near a date in an earlier year counts as the same season. [judgement]
SAME_SEASON_DAYS = 20
#: The share of a correction that may be wrong, beyond these quantiles of those in the reference. [judgement]
CORRECTION_DOUBT, USUAL_EFFECTS = 0.25, (0.01, 0.99)
#: The effects that the limit must leave room for: all but the highest few. [judgement]
SWING_QUANTILE = 0.98

# Changes, steps and falls

#: So many readings confirm a change if each is this many half widths outside the band. [judgement]
CUSUM_READINGS, CUSUM_CLIP = 3, 0.5
#: It must also last for this share of the record, or for this many days if that is less. [judgement]
CONFIRM_SHARE_OF_RECORD, CONFIRM_DAYS = 0.005, 0.5
#: It has ended when the readings are within this share of the half width. [judgement]
BACK_INSIDE = 0.5
#: A step makes this share of its move at once, by the medians of so many rows. [judgement]
STEP_SHARE, STEP_ROWS = 0.7, 5
#: The points on each side of a fall, and how many of the last points are always fine enough to show one. [judgement]
FALL_POINTS, FALL_RECENT_POINTS = 3, 8
#: A fall is large at this share of the way or of the level, and this many median steps. [judgement]
FALL_SHARE_OF_WAY, FALL_SHARE_OF_LEVEL, FALL_NOISE_STEPS = 0.2, 0.4, 6
#: A rise is watched for a day before it sets a date, or for this share of the lead time if that is less. Where no
#: lead time is given, this share of the record serves. [judgement]
PATIENCE_SHARE_OF_LEAD, PATIENCE_SHARE_OF_RECORD = 0.25, 0.01
#: A change is inspected at half of its P-F interval. [convention]
INSPECTIONS_IN_A_PF_INTERVAL = 2
#: One of an accelerometer's many features must rise to this many times its normal level. It is 8 dB, a usual alarm
#: for a spectral line. [convention]
RISE_AMONG_MANY = 2.5
#: Before there is a band, a level is steady after so many readings, within this share of the way. [judgement]
READINGS_TO_BE_STEADY, HAND_READINGS_TO_BE_STEADY, SHARE_STILL_STEADY = 20, 5, 0.15

# Fitting a path

#: The points that a path is thinned to, how much closer they lie toward its end, and the draws. [numerical]
FIT_POINTS, THINNING_POWER, DRAWS = 36, 1.5, 32
#: A line needs two points, and its noise a third. [definition]
FEWEST_POINTS = 3
#: Of linear, exponential, power, logistic, knee and step. The simplest and the commonest get most. [judgement]
FAMILY_PRIORS = (0.35, 0.15, 0.15, 0.05, 0.3, 0.3)
#: The grid of the shapes' parameters, for an age that runs from 0 to 1. [numerical]
EXPONENTIAL_RATES = (-8, -3, -1, 0.2, 0.4, 0.6, 0.8, 1, 1.25, 1.5, 1.8, 2.2, 2.6, 3, 3.5, 4, 5, 6, 8)
POWERS = (0.3, 0.5, 0.65, 0.8, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3, 4)
POLES = (1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6)
LOGISTIC_RATES, LOGISTIC_MIDDLES = (1.5, 2.5, 3.5, 4.5, 6, 9), (0.3, 0.55, 0.75, 0.9, 1.05, 1.2, 1.5)
KNEE_POWERS, KNEE_RATES, ONSETS, FINE_ONSETS = (1, 2), (0.6, 1.4, 3.5), 16, 400
#: The grid of the noise: its slow variance over its white one, and its memory as a share of the span. [numerical]
NOISE_RATIOS = (1e-7, 1e-3, 0.01, 0.1, 0.5, 2.5, 12, 100, 1e4)
SHORTEST_MEMORY, LONGEST_MEMORY = 0.05, 0.15
#: No reading is taken to be more exact than this share of the way. [numerical]
FINEST_NOISE = 2e-4
#: The prior deviation of a healthy step, as a share of the way: a new duty may make one of any size. [tried]
HEALTHY_STEP = 0.5
#: A path of so many points that moved early is fitted again without its first third, [tried]
POINTS_FOR_TWO_PHASES = 15
#: and that fit counts if it is faster by this factor. [judgement]
FASTER_PHASE = 1.4

# When degradation is established

#: A Bayes factor of 20, which Kass and Raftery call strong. [convention] [tried]
LEAST_LOG_ODDS = 3
#: Above these odds a path that is not established is still said to have moved. [judgement]
LOG_ODDS_OF_A_STIR = 8
#: A smaller share of the way cannot be carried on to the limit. [judgement]
LEAST_SHARE = 0.05
#: Half of the way counts as outside any band, and this share is too far to wait and see. [tried]
BEYOND_ANY_SWING, TOO_FAR_FOR_HEALTH = 0.5, 0.6
#: A rise whose present rate is under this share of its mean rate has levelled off. [judgement]
LEVELLED_OFF = 0.15
#: A rise under this share of the way must have lasted so many days, [tried]
NO_LONGER_YOUNG, YOUNG_RISE_DAYS = 0.25, 28
#: must have these odds, which they call very strong, [convention] [tried]
YOUNG_LOG_ODDS = 5
#: and its median life must be within this factor of its life at this chance. [tried]
MEDIAN_OVER_EARLY, EARLY_CHANCE = 2.2, 0.02
#: A restless path was quiet for so many points, and falls back by this share of the way. Only words. [judgement]
RESTLESS_QUIET_POINTS, RESTLESS_FALL = 8, 0.1

# From the fit to a life

#: The horizons run over these steps of the logarithm of the time. [numerical]
HORIZON_STEPS, HORIZON_LOG_STEP = (-130, 110), 0.06
#: The deviation of the logarithm of the pace, for a curved path and a straight one. [tried]
PACE_DEVIATIONS = (0.2, 0.1)
#: The pace has the tails of Student's law with so many degrees of freedom. [judgement]
PACE_FREEDOM = 10
#: A line that wanders by under this share of its rise comes to be believed between these shares. [judgement]
STRAIGHT_WANDER, STRAIGHT_SHARES = 0.02, (0.1, 0.3)
#: The chance that wear speeds up, the median factor on its exponent, and the deviation of that logarithm. [tried]
SPEED_UP_CHANCE, SPEED_UP_FACTOR, SPEED_UP_DEVIATION = 0.3, 1.5, 0.25
#: For wear that slows, the exponent p counts as p to minus this power. [tried]
SLOWING_DOUBT = 0.5
#: The mean size of a later jump, over that of one that was seen. [tried]
JUMP_REACH = 2.5
#: The noise at the limit is that of so many last points, at the least. [numerical]
NOISE_POINTS = 6
#: Where nothing is fitted, the level is the mean of the last points, and the healthy level this quantile. [judgement]
LEVEL_POINTS, HEALTHY_QUANTILE = 10, 0.125
#: Of several channels, the one whose life at this chance is shortest governs. [judgement]
GOVERNING_CHANCE = 0.05
#: The points of a drawn forecast, and how many times its guaranteed life it reaches at most. [numerical]
DRAWN_POINTS, DRAWN_REACH = 33, 30
#: A rate is taken over the rise's duration divided by this, and its course is followed for that many. [numerical]
FINE_DIVISOR = 100

# The lives of a kind

#: The latest units that count, and the points kept of each path. [numerical]
MOST_UNITS, KEPT_POINTS = 100, 200
#: The prior median of the deviation of log life, and that of its logarithm above the median. [judgement]
USUAL_LIFE_DEVIATION, LIFE_DEVIATION_DOUBT = 0.4, 0.6
#: The grids of that deviation, of the mean in deviations, and of the predicted log life. [numerical]
LIFE_DEVIATIONS, LIFE_MEAN_STEPS = (0.01, 3, 24), (-6, 6, 21)
LIFE_STEPS, FAR_LIFE_STEPS = (-3.3, 3.3, 161), (-12, 12, 49)
#: The next life is nothing like the n others with this chance over n + 1. [judgement]
STRANGERS = 0.2
#: A unit that was taken out this far along is carried on to the limit, between these quantiles. [judgement]
SHARE_TO_COMPLETE, COMPLETING_QUANTILES = 0.5, (0.1, 0.9)
#: The points that are added to it. [numerical]
COMPLETING_POINTS = 8
#: Up to so many failures that moved less than this share of the way had another cause. [judgement]
MOST_MISHAPS, SHARE_OF_A_SIGN = 2, 0.2
#: The level at failure is known to this share of the way from one unit. [judgement]
FAILURE_LEVEL_DOUBT = 0.25
#: The deviation of a normal law over its median absolute deviation. [definition]
DEVIATION_IN_MADS = 1.4826
#: A unit is quiet below the first of these shares of the way, and no longer so above the second. [judgement]
QUIET_SHARES = (0.1, 0.25)
#: Its warning begins at this share of the way, and counts if it is under this share of a life. [tried]
WARNING_SHARE, LATE_WARNING_SHARE_OF_LIFE = 0.3, 0.3
#: The shortest warning, as a share of the life. [numerical]
SHORTEST_WARNING = 1e-3

# The paths of a kind

#: The memories of the signs, as shares of the age. [judgement]
LEVEL_MEMORY, LATEST_MEMORY, SLOPE_MEMORY = 0.08, 0.02, 0.3
#: The centre and width of the stretches that count as "when new" and "a little earlier". [judgement]
START_WINDOW, EARLIER_WINDOW = (1, 0.25), (0.15, 0.05)
#: Several channels are compared at so many shares of life. The first few are "new". [numerical]
FUSION_SHARES, FUSION_EARLY = 41, 8
#: The ridge of that discriminant, and the least share of the weight that the working channels need. [judgement]
FUSION_RIDGE, FUSION_LEAST_WEIGHT = 0.01, 0.05
#: The grid of stages, which are log(remaining life / age), and that of ranks. [numerical]
STAGE_STEPS, STAGE_STEP, RANK_SCORES = (-150, 201), 0.05, (-5, 5, 21)
#: Stages share their covariance with those within about this distance. [judgement]
STAGE_POOLING = 0.45
#: With fewer units, each missing one is so many stages off, with this share of a sign's range. [judgement]
UNITS_TO_STAND_ALONE, MISSING_STAGE_DOUBT, MISSING_SIGN_DOUBT = 4, 0.4, 0.05
#: The range of log life, and the finest share of a range that is told apart. [numerical]
LOG_LIFE_RANGE, FINEST_SIGN = 5, 1e-4
#: No sign has lighter tails than Student's law with so many degrees of freedom. [judgement]
MOST_FREEDOM = 30
#: A past path is kept as about so many means. [numerical]
KEPT_MEANS = 100
#: A new unit's readings come to count between these ages, in such means. [tried]
GROWN_MEANS = (2, 6)
#: The cross-validation within a kind. [numerical]
UNITS_FOR_TRIALS, FOLDS, STACKING_ROUNDS = 3, 8, 60
TRIAL_SHARES = (0.08, 0.22, 0.36, 0.5, 0.63, 0.75, 0.86, 0.96)
#: A unit's trials count as so many facts, against a prior of this many. [judgement]
FACTS_A_UNIT, STACKING_PRIOR = 3, 0.3
#: The chances at which the trials check the short side of a forecast. [judgement]
LOW_CHANCES = (0.03, 0.05, 0.08, 0.12)
#: Each life is weighed by (usual life / life) to this power, with the ratio at most this. [tried]
LEAN, MOST_SHORTNESS = 1, 3

# A unit unlike its kind

#: After n failures, the next unit is of another sort with the chance scale / n^power, within this range. [judgement]
UNSEEN_SCALE, UNSEEN_POWER, UNSEEN_RANGE = 1.5, 2.5, (0.01, 0.7)
#: A misfit of this size is as likely from another sort as not. A usual unit has about 1.5. [tried]
MISFIT_OF_A_STRANGER = 9.0
#: The shares of its age at which the kind's earlier forecasts of a unit are checked. [numerical]
EARLIER_LOOKS = (0.5, 0.6, 0.7, 0.8, 0.9)
#: Before a quiet unit is called unlike its kind, the prior is held to this, so that evidence decides. [judgement]
UNSEEN_AT_MOST = 0.1
#: Above this chance the unit is called unlike its kind. One past unit alone stays below it. [judgement]
UNLIKE = 0.8

# Backtests

#: The shares of life at which a forecast is scored, and that of a young unit. [definition]
SCORED_SHARES, YOUNG_SHARE = (0.3, 0.5, 0.7, 0.9), 0.1
#: The server's reviews, the most looks at one unit, and the levels that a fixed plan may choose from. [numerical]
REVIEWS_IN_A_LEAD_TIME, MOST_LOOKS, PLAN_MARKS = 12, 400, 60
#: A call is false if the unit then ran for so many lead times. [definition]
LEAD_TIMES_TO_BE_FALSE = 3
