#include "replay/output/axis.h"

#include <math.h>

#define MOST_STEPS 6
#define MARGIN 0.03 /* Of a logarithmic axis, at either end. */

static double round_step(double span, enum column_type type)
{
    double least = span / MOST_STEPS;

    if (type == COLUMN_BYTES || type == COLUMN_COUNT)
        least = fmax(least, 1);
    if (type == COLUMN_BYTES)
        return exp2(ceil(log2(least)));

    double power = pow(10, floor(log10(least)));
    double factor = least / power;

    return power * (factor <= 1 ? 1 : factor <= 2 ? 2 : factor <= 5 ? 5 : 10);
}

static void add_tick(struct axis *axis, double value)
{
    if (axis->tick_count < AXIS_MAX_TICKS && value >= axis->low && value <= axis->high)
        axis->ticks[axis->tick_count++] = value;
}

static struct axis linear_axis(double least, double most, enum column_type type)
{
    if (most - least <= fabs(most) * 1e-6) {
        least = fmin(least, 0);
        most = most > 0 ? most : most + 1;
    }

    double step = round_step(most - least, type);
    double first = floor(least / step);
    double last = ceil(most / step);
    struct axis axis = {.low = first * step, .high = last * step};

    for (int i = 0; i <= last - first; i++)
        add_tick(&axis, (first + i) * step);
    return axis;
}

static struct axis logarithmic_axis(double least, double most, enum column_type type)
{
    double margin = most > least ? pow(most / least, MARGIN) : 2;
    struct axis axis = {.logarithmic = true, .low = least / margin, .high = most * margin};
    double base = type == COLUMN_BYTES ? 2 : 10;
    double powers = log(axis.high / axis.low) / log(base);
    int stride = (int)ceil(powers / (MOST_STEPS + 1));
    int first = (int)floor(log(axis.low) / log(base) / stride) * stride;

    for (int exponent = first; pow(base, exponent) <= axis.high; exponent += stride) {
        add_tick(&axis, pow(base, exponent));
        if (base == 10 && powers < 2.5) {
            add_tick(&axis, 2 * pow(base, exponent));
            add_tick(&axis, 5 * pow(base, exponent));
        }
    }
    if (axis.tick_count < 2) { /* It is too short to hold round values. */
        axis.tick_count = 0;
        add_tick(&axis, least);
        if (most > least)
            add_tick(&axis, most);
    }
    return axis;
}

struct axis axis_covering(double least, double most, bool logarithmic, enum column_type type)
{
    return logarithmic ? logarithmic_axis(least, most, type) : linear_axis(least, most, type);
}

double axis_position(const struct axis *axis, double value)
{
    if (axis->logarithmic)
        return log(value / axis->low) / log(axis->high / axis->low);
    return (value - axis->low) / (axis->high - axis->low);
}
