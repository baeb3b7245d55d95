import numpy as np
import pyrvo
import pytest
from pytest import approx
from scipy.optimize import linprog

from trackenv.compiled import zeros
from trackenv.crowds.orca import Encounter, HalfPlane, avoiding, best_velocity

DT, HORIZON, TOP = 0.1, 2.0, 1.4


def packed(planes):
    records = zeros(HalfPlane, len(planes))
    records["point"], records["normal"] = np.transpose(planes)
    return records


def xy(number):
    return number.real, number.imag


def worst_breach(planes, velocity):
    return max(((point - velocity) * np.conj(normal)).real for point, normal in planes)


@pytest.mark.parametrize(("side", "cramped"), [(12.0, False), (2.5, True)])
def test_a_step_equals_that_of_the_authors_library(side, cramped):
    rng, infeasible, same = np.random.default_rng(0), [], []
    for _ in range(40):
        position, velocity, wanted = rng.uniform(-0.5, 0.5, (3, 8, 2)) @ [1, 1j]
        position, velocity, wanted = side * position, 1.9 * velocity, 3 * wanted
        radius, theirs = rng.uniform(0.2, 0.35, 8), pyrvo.RVOSimulator()
        theirs.set_time_step(DT)
        for i in range(8):
            theirs.add_agent(xy(position[i]), 99, 9, HORIZON, 1, radius[i], TOP, xy(velocity[i]))
            theirs.set_agent_pref_velocity(i, xy(wanted[i]))
        theirs.do_step()
        for i in range(8):
            meetings = [
                Encounter(position[j] - position[i], velocity[i] - velocity[j], r + radius[i], 0.5)
                for j, r in enumerate(radius)
                if j != i
            ]
            planes = [avoiding(velocity[i], meeting, HORIZON, DT) for meeting in meetings]
            ours, found = (
                best_velocity(packed(planes), 0, wanted[i], TOP),
                theirs.get_agent_velocity(i),
            )
            found, breach = complex(found.x, found.y), worst_breach(planes, ours)
            infeasible.append(breach > 1e-6)
            same.append(abs(ours - found) < 1e-3)
            # Its float32 now and then misses the least breach, where two planes are near parallel.
            assert same[-1] or 0 < breach < worst_breach(planes, found)
    assert (np.mean(infeasible) > 0.3) == cramped and np.mean(same) > 0.99


def test_walls_are_kept_while_the_other_planes_are_broken_least():
    rng, rim = np.random.default_rng(0), np.exp(2j * np.pi * np.arange(720) / 720)
    for _ in range(60):
        normals = np.exp(1j * rng.uniform(0, 2 * np.pi, 9))
        levels = np.r_[rng.uniform(-0.5, 0, 3), rng.uniform(0, 1, 6)]
        planes = list(zip(levels * normals, normals, strict=True))
        velocity = best_velocity(packed(planes), 3, 1 + 0j, TOP)
        rows = np.r_[-normals, rim]
        slack = np.r_[np.zeros(3), -np.ones(6), np.zeros(720)]
        least = linprog(
            [0, 0, 1],
            np.c_[rows.real, rows.imag, slack],
            np.r_[-levels, np.full(720, TOP)],
            bounds=[(None, None), (None, None), (0, None)],
        ).fun
        assert worst_breach(planes[:3], velocity) < 1e-9 and abs(velocity) < TOP + 1e-9
        assert max(worst_breach(planes[3:], velocity), 0) == approx(least, abs=1e-3)
