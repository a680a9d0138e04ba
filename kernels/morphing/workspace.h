// The memory of a team that flies a pack of deployments of one vehicle.
//
// The records are those of sweep/models/morphing/batch.py.
#pragma once

#include "factors.h"
#include "space.h"

using Part = Terms;
using State = StateOf<Cell>;

constexpr int WIDTH = 6 + MODES;
// A held body is joined to the ground, so each part has a joint at its root but a free body.
constexpr int LOADS = 6 * (PARTS - FREE);
constexpr int STAGES = 6;

struct Body {
    Cell spin[3], speed[3], wind[3], gravity[3];  // in its floating axes
    Cell matrix[triangle(WIDTH)];
    Cell force[WIDTH][1];  // and in the end its accelerations
    // The accelerations of its root, and those of its seat negated, over those of their parts. They
    // are in its root's axes, in which the joint's loads are found too.
    Cell root[WIDTH][6], seat[WIDTH][6];
};

// The law of a hinge's present stage.
struct Law {
    Cell moment, slope, damping, cubic;
    Cell prescribed, driven;  // 1 or 0
};

struct Scratch {
    LaunchOf<Cell> launch;
    State state, guess, known, rates[STAGES];
    Law laws[HINGES];
    Body bodies[PARTS];
    Cell mobility[triangle(LOADS)];
    Cell joints[LOADS][HINGES + 1];  // each hinge's axis, and then the gap in acceleration
    Cell loads[LOADS][1];            // on each part, from its seat
    Cell actuators[triangle(HINGES)], swings[HINGES][1];
    Cell column[WIDTH + LOADS + HINGES];
    Cell outputs[OUTPUTS], changes[OUTPUTS], turned;
    Cell step, error, energy;
};

struct Workspace {
    Scratch& scratch;
    const Part* parts;
};

INLINE int first_load(int part) { return 6 * (part - FREE); }
