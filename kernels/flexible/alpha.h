// The generalized-alpha method for coupled equations of first and second order, with constraints
// of index 3 (Shearer and Cesnik, 2006).
//
// The paper's residual at the step's end is only of first order. Here that residual holds the true
// accelerations and rates, and the method's own ones trail them (Arnold and Brüls, 2007). On a
// linear system this is the residual at the alpha points; unlike that, it stays of second order
// with a mass that varies, and meets each constraint at each step.
#pragma once

#include "tangent.h"

constexpr int MOST_ITERATIONS = 20, MOST_CUTS = 10;
// The error that Newton's method may leave: this share of the tolerance, of what the change of the
// rates makes in the step. Measured against the step's whole change, it would add up as the steps
// get shorter.
constexpr double CONVERGED = 0.01;
constexpr double LONGEST_TURN = 0.1;  // a step that turns further may find another solution
constexpr double SLOW = 0.2;        // a contraction at which the tangent is formed anew

struct Alphas {
    double m, f, gamma, beta;  // each is the weight of the step's end
};

INLINE Alphas alphas_of(double radius, int order) {
    const double m = (order == 2 ? 2 - radius : (3 - radius) / 2) / (1 + radius);
    const double f = 1 / (1 + radius), gamma = 0.5 + m - f;
    return {m, f, gamma, (gamma + 0.5) * (gamma + 0.5) / 4};
}

// A point is x, v, a, and how far the method's own acceleration or rate is from the true one, per
// unit of step; and then the time.
struct Marcher {
    const Model& model;
    const double* weights;  // of each unknown in the size of a change
    const double tolerance;
    const Alphas second, first;
    const int size;
    double& formed;  // the step that the factors are for; 0 if there are none
    double *trial, *slopes, *residual, *change, *next;
    Node<double>* nodes;
    Factors factors;
    Arena spare;

    Marcher(const Model& model, const double* weights, double tolerance, double radius, Arena arena)
        : model(model), weights(weights), tolerance(tolerance), second(alphas_of(radius, 2)),
          first(alphas_of(radius, 1)),
          size(model.size), formed(*arena.take<double>(1)), trial(arena.take<double>(4 * size + 1)),
          slopes(arena.take<double>(4 * size)), residual(arena.take<double>(size + EXTRA_ROWS)),
          change(arena.take<double>(size)), next(arena.take<double>(size)),
          nodes(arena.take<Node<double>>(model.count + 1) + 1),
          factors{size, size + EXTRA_ROWS, arena.take<double>(size * (size + EXTRA_ROWS)),
                  arena.take<double>(size), arena.take<int>(size)},
          spare(arena) {}

    INLINE State<double> state() const {
        return {trial, trial + size, trial + 2 * size, trial[4 * size]};
    }

    // A point that obeys the method's formulas, and how its parts go with a change of x.
    ROUTINE void predict(const double* from, double h) {
        const double *x = from, *v = x + size, *a = v + size, *lead = a + size;
        for (int i = 0; i < size; ++i) {
            double point[4] = {x[i], 0, 0, 0}, slope[4] = {1, 0, 0, 0};
            if (i < model.second + model.first) {
                const bool swings = i < model.second;
                const Alphas& c = swings ? second : first;
                const double truth = swings ? a[i] : v[i], own = truth + h * lead[i];
                const double ahead = (own - (1 - c.f) * truth) / c.f;
                const double pace = 1 / (swings ? c.beta * h * h : c.gamma * h);
                point[0] += swings ? h * v[i] + h * h * own / 2 : h * own;
                if (swings) point[1] = v[i] + h * own, slope[1] = c.gamma * h * pace;
                point[1 + swings] = ahead, slope[1 + swings] = pace * c.m / c.f;
                point[3] = (own - ahead) / h, slope[3] = pace * (1 - c.m / c.f) / h;
            }
            for (int k = 0; k < 4; ++k)
                trial[k * size + i] = point[k], slopes[k * size + i] = slope[k];
        }
        trial[4 * size] = from[4 * size] + h;
    }

    INLINE void move(double share) {
        for (int k = 0; k < 4 * size; k += size)
            for (int i = 0; i < size; ++i) trial[k + i] += share * slopes[k + i] * change[i];
    }

    template <class Part>
    INLINE double size_of(Part part) const {
        double sum = 0;
        for (int i = 0; i < size; ++i) sum += (weights[i] * part(i)) * (weights[i] * part(i));
        return square_root(sum);
    }

    // Newton's correction from the last residual, and its size.
    INLINE double correction(double* into) const {
        for (int i = 0; i < size; ++i) into[i] = -residual[i];
        factors.solve(into);
        return size_of([&](int i) { return into[i]; });
    }

    INLINE void form(double h) {
        tangent(model, state(), slopes, factors.matrix, spare);
        factors.factorize();
        formed = h;
    }

    // The tangent is kept from step to step while it contracts well. On a fresh one, a correction
    // that does not lead to a smaller one is halved until it does.
    ROUTINE bool converge(const double* from, double h) {
        predict(from, h);
        bool fresh = formed != h;
        if (fresh) form(h);
        evaluate(model, state(), nodes, residual);
        double now = correction(change), contraction = 1;
        const double floor = 1e-13 * size_of([&](int i) { return from[i]; }) + 1e-18;
        for (int iteration = 0; iteration < MOST_ITERATIONS && is_finite(now); ++iteration) {
            move(1);
            const double turn = size_of([&](int i) { return trial[i] - from[i]; });
            const double bend = size_of([&](int i) { return trial[size + i] - from[size + i]; });
            if (contraction * now <= CONVERGED * tolerance * h * bend + 1e-10 * turn + floor)
                return turn <= LONGEST_TURN;
            evaluate(model, state(), nodes, residual);
            double then = correction(next);
            for (double share = 1; !(then < now) && share > 1.0 / 64;) {
                move(fresh ? -(share /= 2) : -1.0);
                evaluate(model, state(), nodes, residual);
                then = correction(next);
                if (!fresh) break;
            }
            if ((fresh = !(then < SLOW * now))) form(h), then = correction(next);
            contraction = fresh ? 1 : 2 * then / now;
            for (int i = 0; i < size; ++i) change[i] = next[i];
            now = then;
        }
        formed = 0;
        return false;
    }

    // A step that does not converge is cut in two. Returns the number of cuts, or −1 if in vain.
    ROUTINE int step(double* point, double h, int depth = 0) {
        if (converge(point, h)) {
            for (int i = 0; i <= 4 * size; ++i) point[i] = trial[i];
            return 0;
        }
        const int early = depth < MOST_CUTS ? step(point, h / 2, depth + 1) : -1;
        const int late = early < 0 ? -1 : step(point, h / 2, depth + 1);
        return late < 0 ? -1 : 1 + early + late;
    }
};
