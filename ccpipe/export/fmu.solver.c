// Dormand-Prince steps with error control. A step ends where a speed with friction on it reaches
// zero; there the friction takes whatever value within its jump keeps that speed at zero.
// Whoever includes this defines STATES, SURFACES, SIZE, SURFACE, NORMAL, TIME_SCALE and rates_at.

#define TOLERANCE 1e-9
#define MOST_STEPS 10000000

static double dot(const double *a, const double *b)
{
    double sum = 0.0;
    for (int i = 0; i < STATES; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add(double *sum, double weight, const double *term)
{
    for (int i = 0; i < STATES; i++)
        sum[i] += weight * term[i];
}

// A speed within this of zero is at rest.
static double hair(int j)
{
    double size = 0.0;
    for (int i = 0; i < STATES; i++)
        size += fabs(SURFACE[j][i]) * SIZE[i];
    return TOLERANCE * size;
}

static int side_of(int j, const double *state)
{
    const double speed = dot(SURFACE[j], state);
    return (speed > hair(j)) - (speed < -hair(j));
}

// Each speed is kept on the side where the step began, so that the rates are smooth within it.
static void sticking_rates(const Unit *unit, double t, const double *state, const int *sides, double *rates)
{
    double moved[STATES + 1], jumps[SURFACES + 1][STATES + 1], shares[SURFACES + 1] = {0.0};
    int resting[SURFACES + 1];
    memcpy(moved, state, sizeof moved);
    for (int j = 0; j < SURFACES; j++) {
        const int side = sides[j] ? sides[j] : side_of(j, state);
        const double speed = dot(SURFACE[j], state);
        resting[j] = !side;
        if (side * speed < hair(j))
            add(moved, (side ? side : -1) * hair(j) - speed, NORMAL[j]);
    }
    rates_at(unit, t, moved, rates);
    for (int j = 0; j < SURFACES; j++) {
        if (!resting[j])
            continue;
        double across[STATES + 1];
        memcpy(across, moved, sizeof across);
        add(across, 2.0 * hair(j), NORMAL[j]);
        rates_at(unit, t, across, jumps[j]);
        add(jumps[j], -1.0, rates);
    }
    // Projected Gauss-Seidel: each contact in turn takes the share of its jump that holds it.
    for (int sweep = 0; sweep < (SURFACES > 1 ? 60 : 1); sweep++)
        for (int j = 0; j < SURFACES; j++) {
            if (!resting[j])
                continue;
            const double effect = dot(SURFACE[j], jumps[j]);
            const double wanted = effect < 0.0 ? shares[j] - dot(SURFACE[j], rates) / effect : 0.5;
            const double share = fmin(1.0, fmax(0.0, wanted));
            add(rates, share - shares[j], jumps[j]);
            shares[j] = share;
        }
}

// One step into `end`. It returns the error over the tolerance.
static double try_step(const Unit *unit, double t, double h, const int *sides, double *end)
{
    static const double NODE[7] = {0.0, 0.2, 0.3, 0.8, 8.0 / 9, 1.0, 1.0};
    static const double STAGE[7][6] = {
        {0.0},
        {0.2},
        {3.0 / 40, 9.0 / 40},
        {44.0 / 45, -56.0 / 15, 32.0 / 9},
        {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
        {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
        {35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
    };
    static const double MISS[7] = {
        71.0 / 57600, 0.0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40,
    };
    double slopes[7][STATES + 1], miss[STATES + 1] = {0.0}, error = 0.0;
    for (int stage = 0; stage < 7; stage++) {
        memcpy(end, unit->state, sizeof unit->state);
        for (int earlier = 0; earlier < stage; earlier++)
            add(end, h * STAGE[stage][earlier], slopes[earlier]);
        sticking_rates(unit, t + NODE[stage] * h, end, sides, slopes[stage]);
        add(miss, h * MISS[stage], slopes[stage]);
    }
    for (int i = 0; i < STATES; i++) {
        const double own = fabs(miss[i]) / (TOLERANCE * (SIZE[i] + fabs(end[i])));
        error = isfinite(own) ? fmax(error, own) : HUGE_VAL;
    }
    return error;
}

// It returns 0 if the motion diverges.
static int advance(Unit *unit, double span)
{
    double t = 0.0, end[STATES + 1];
    int sides[SURFACES + 1];
    for (long count = 0; t < span; count++) {
        const double h = fmin(unit->step, span - t);
        for (int j = 0; j < SURFACES; j++)
            sides[j] = side_of(j, unit->state);
        const double error = try_step(unit, t, h, sides, end);
        double reached = 1.0;
        for (int j = 0; j < SURFACES; j++)
            if (sides[j] * side_of(j, end) < 0) {
                const double before = dot(SURFACE[j], unit->state);
                reached = fmin(reached, before / (before - dot(SURFACE[j], end)));
            }
        const double growth = fmin(5.0, fmax(0.2, 0.9 * pow(error + 1e-10, -0.2)));
        if (count > MOST_STEPS || h < 1e-15 * fmin(TIME_SCALE, span - t))
            return 0;
        if (error > 1.0 || reached < 1.0) {
            unit->step = h * (error > 1.0 ? growth : reached);
            continue;
        }
        memcpy(unit->state, end, sizeof end);
        for (int j = 0; j < SURFACES; j++)
            if (!side_of(j, unit->state))
                add(unit->state, -dot(SURFACE[j], unit->state), NORMAL[j]);
        t = h < span - t ? t + h : span;
        unit->step = fmin(TIME_SCALE, fmax(h * growth, h < unit->step ? unit->step : 0.0));
    }
    return 1;
}
