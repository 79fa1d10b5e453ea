"""Write all the examples but the first rig. They are simulated: no rig was measured."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

FOLDER = Path(__file__).parent
T = np.linspace(0, 6, 601)
RNG = np.random.default_rng(0)


def write(name, header, *signals):
    """Each signal with noise of a thousandth of its size."""
    noisy = [each + RNG.normal(0, 1e-3 * each.std(), T.size) for each in signals]
    path = FOLDER / f"{name}.csv"
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([T, *noisy]), "%.6g", ",", header=header, comments="")


def solve(rates, states):
    return solve_ivp(rates, T[[0, -1]], [0] * states, t_eval=T, rtol=1e-9, atol=1e-12).y


def stroke(t):
    """Position and velocity of a test machine, whose swings grow to 12 mm and speed up."""
    phase = 4 * t + 0.5 * t**2
    return 0.002 * t * np.sin(phase), 0.002 * (np.sin(phase) + t * (4 + t) * np.cos(phase))


def dahl(t, z):
    """A friction damper: 150 kN/m, slipping at 300 N."""
    v = stroke(t)[1]
    return v - 150e3 / 300 * abs(v) * z


write(
    "simulated_damper",
    "t (s),x (m),F (N)",
    stroke(T)[0],
    150e3 * solve(dahl, 1)[0] + 800 * stroke(T)[1],
)


def table(t):
    return 2 * np.sin(10 * t + 2.5 * t**2)


def mount(x, v):
    """The acceleration of a mass on a mount of 4 Hz, with a damping ratio of 0.05."""
    return -((8 * np.pi) ** 2) * x - 0.8 * np.pi * v


relative = solve(lambda t, state: (state[1], mount(*state) - table(t)), 2)
write("simulated_shaker", "t (s),top (m/s^2),table (m/s^2)", mount(*relative), table(T))


def push(t):
    return 4 * np.sin(8 * t + 3.5 * t**2)


def two_masses(t, state):
    """1 kg and 0.5 kg in a row from a wall. The link between them hardens."""
    x1, x2, v1, v2 = state
    link = 300 * (x1 - x2) + 2e5 * (x1 - x2) ** 3 + 0.6 * (v1 - v2)
    return v1, v2, push(t) - 600 * x1 - 1.5 * v1 - link, link / 0.5


write("simulated_two_masses", "t (s),left (m),right (m),F (N)", *solve(two_masses, 4)[:2], push(T))


def warm_mount(celsius, seed):
    """0.5 kg on a spring that softens as it warms, with oil that thins as Arrhenius has it."""
    damper, spring = 0.8 * np.exp(2000 / (celsius + 273.15) - 2000 / 313.15), 88 - 0.2 * celsius

    def force(t):
        return np.sin(6 * t + 1.3 * t**2 + seed)

    x, _ = solve(
        lambda t, s: (s[1], 2 * (force(t) - damper * s[1] - spring * s[0] - 4e3 * s[0] ** 3)), 2
    )
    return x, force(T)


sheet = ["file,temperature (°C),role"]
for seed, celsius in enumerate([0, 20, 40, 50, 60, 80]):
    write(f"simulated_campaign/mount_{celsius}C", "t (s),x (m),F (N)", *warm_mount(celsius, seed))
    sheet.append(f"mount_{celsius}C.csv,{celsius},{'validation' if celsius == 50 else 'training'}")
(FOLDER / "simulated_campaign/runs.csv").write_text("\n".join([*sheet, ""]), encoding="utf-8")


def pendulum(t, state):
    """6 rad/s, with a dry pivot and a little viscous drag."""
    angle, rate = state
    return rate, -36 * np.sin(angle) - 0.3 * rate - 0.4 * np.tanh(1e3 * rate)


swing = solve_ivp(pendulum, T[[0, -1]], [1.2, 0], "LSODA", T, rtol=1e-9, atol=1e-12).y[0]
write("simulated_ring_down", "Time (s),Angle (deg)", np.degrees(swing))


def blow(t):
    return 40 * np.exp(-(((t - 0.3) / 0.03) ** 2))


def struck(t, x, v):
    """The acceleration of 2 kg on a spring of 800 N/m and a damper of 2 N·s/m."""
    return (blow(t) - 800 * x - 2 * v) / 2


ringing = solve_ivp(
    lambda t, s: (s[1], struck(t, *s)), T[[0, -1]], [0, 0], t_eval=T, max_step=0.002
).y
write("simulated_hammer", "t (s),Hammer (N),Voltage_1 (g)", blow(T), struck(T, *ringing) / 9.80665)


def joint(t, state):
    """1 kg on a spring of 200 N/m, beside a Dahl joint of 600 N/m that slips at 1.5 N."""
    x, v, z = state
    return v, push(t) - 0.6 * v - 200 * x - 600 * z, v - 600 / 1.5 * abs(v) * z


write("simulated_joint", "t (s),x (m),F (N)", solve(joint, 3)[0], push(T))


def volts(t):
    return 1 + np.tanh(3 * np.sin(2.3 * t))


def semi_active(t, state):
    """0.5 kg on 80 N/m. Each volt adds 1.5 N·s/m to the damper, after a lag of 0.1 s."""
    x, v, level = state
    return v, 2 * (push(t) - 80 * x - (0.5 + 1.5 * level) * v), (volts(t) - level) / 0.1


x = solve(semi_active, 3)[0]
write("simulated_semi_active", "t (s),x (m),F (N),U (V)", x, push(T), volts(T))


def pump(t):
    return 1 + 0.4 * np.sin(1.7 * t) + 0.3 * np.sin(4.9 * t + 1)


def tanks(t, levels):
    """A pump fills one tank, which drains into another."""
    between, out = np.sqrt(np.maximum(levels, 0)) * [2, 1.5]
    return pump(t) - between, between - out


write("simulated_tanks", "t,level,pump", solve(tanks, 2)[1], pump(T))


def goal(t):
    return 0.8 * np.sin(2 * t) + 0.3 * np.sin(7 * t)


def servo(t, state):
    """Per unit inertia: a gain of 200 that saturates at 45, an arm's weight, and friction."""
    angle, rate = state
    motor = np.clip(200 * (goal(t) - angle), -45, 45)
    return rate, motor - 6 * rate - 50 * np.sin(angle) - 4 * np.tanh(rate / 1e-3)


write("simulated_servo", "t (s),angle (rad),goal (rad)", solve(servo, 2)[0], goal(T))


def double_pendulum(t, state):
    """Two equal bobs on rods of 0.25 m, with viscous joints."""
    angles, rates = state[:2], state[2:]
    inertia, between = np.array([[1, 0.5], [0.5, 0.5]]), np.subtract.outer(angles, angles)
    joints = 0.08 * rates[0], 0.03 * (rates[1] - rates[0])
    torques = -(inertia * np.sin(between)) @ rates**2 - np.array([39.24, 19.62]) * np.sin(angles)
    torques -= [joints[0] - joints[1], joints[1]]
    return *rates, *np.linalg.solve(inertia * np.cos(between), torques)


angles = solve_ivp(double_pendulum, T[[0, -1]], [1, 0.6, 0, 0], t_eval=T, rtol=1e-9, atol=1e-12).y
write("simulated_double_pendulum", "t (s),upper (rad),lower (rad)", *angles[:2])


def lock_in(hz, drive, state):
    """The last 5 of 80 cycles of 0.5 kg on a hardening spring, and the state at their end."""

    def rates(t, s):
        force = drive * np.cos(2 * np.pi * hz * t)
        return s[1], (force - 2 * s[1] - 2000 * s[0] - 8e6 * s[0] ** 3) / 0.5

    t = np.linspace(75, 80, 101) / hz
    run = solve_ivp(rates, (0, t[-1]), state, "DOP853", t, rtol=1e-7, atol=1e-10).y
    return 2 * np.mean((run[0] * np.exp(-2j * np.pi * hz * t))[1:]), run[:, -1]


rising, state, rows = np.linspace(8.5, 12.5, 33), [0, 0], []
for drive in (0.3, 0.8, 1.6):
    for hz in [*rising, *rising[::-1]]:
        reading, state = lock_in(hz, drive, state)
        reading = 1e3 * reading + 0.01 * np.random.default_rng(len(rows)).normal(size=2) @ [1, 1j]
        rows.append([hz, drive, abs(reading), np.angle(reading, deg=True)])
header = "Frequency (Hz),Force (N),Amplitude (mm),Phase (deg)"
np.savetxt(FOLDER / "simulated_sweep.csv", rows, "%.5g", ",", header=header, comments="")
