// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/starts.h"

#include "kernel/dsp/simd.h"

#include <numeric>

namespace gr::isac::kernel {
namespace {

constexpr index most_judges = 48;
constexpr index most_starts = 12;
constexpr int trial_steps = 6;
constexpr int final_steps = 30;
// Placing a start takes the grid's points squared, times the elements. All starts share this.
constexpr double placing_budget = 2e7;

struct candidate {
    cvector kappa;
    double log_likelihood;
};

candidate iterate(const echoes& seen, cvector kappa, int most_steps, wave_fitter& fitter)
{
    constexpr double settled_distance = 1e-6;
    double log_likelihood = 0;
    for (int step = 0; step < most_steps; ++step) {
        const shape_sums sums = sum_echoes(seen, kappa, fitter);
        const shape next = sums.estimate();
        log_likelihood = sums.log_likelihood();
        const double moved = fitter.distance(next.kappa, kappa);
        kappa = next.kappa;
        if (moved < settled_distance + next.variance / 1000) {
            break;
        }
    }
    return { std::move(kappa), log_likelihood };
}

cvector phases_of(const cvector& values)
{
    cvector phases;
    for (const cfloat value : values) {
        phases.push_back(std::polar(1.0F, std::arg(value)));
    }
    return phases;
}

//! The latest echoes of one \p kind, or some from all the time, with the strongest first.
echoes judges_of(const echoes& seen, echo_kind kind, bool latest)
{
    std::vector<const echo*> all;
    for (auto each = seen.rbegin(); each != seen.rend(); ++each) {
        if (each->kind == kind) {
            all.push_back(&*each);
        }
    }
    // Steps of the golden ratio fall in with no rhythm of the echoes.
    constexpr double golden = 0.6180339887;
    const bool sampled = !latest && count(all) > most_judges;
    echoes judges;
    for (index i = 0; i < std::min(most_judges, count(all)); ++i) {
        judges.push_back(
            *all[sampled ? floor_index(std::fmod(real(i) * golden, 1) * real(count(all))) : i]);
    }
    std::stable_sort(judges.begin(), judges.end(), [](const echo& a, const echo& b) {
        return a.energy > b.energy;
    });
    return judges;
}

//! Moves to the front, each in turn, the echo that says most that those before it do not.
void order_by_novelty(echoes& judges)
{
    const index elements = count(judges.front().snapshot);
    std::vector<double> likeness(judges.size());
    const auto novelty = [&](index i) {
        return (1 - likeness[i]) * (1 - real(2 * elements) / (judges[i].energy + real(elements)));
    };
    for (index next = 1; next < count(judges); ++next) {
        const cvector& last = judges[next - 1].snapshot;
        index best = next;
        for (index i = next; i < count(judges); ++i) {
            const cvector& own = judges[i].snapshot;
            const double overlap = std::norm(simd::inner(last.data(), own.data(), elements));
            likeness[i] = std::max(likeness[i], overlap / (energy(last) * energy(own)));
            best = novelty(i) > novelty(best) ? i : best;
        }
        std::swap(judges[next], judges[best]);
        std::swap(likeness[next], likeness[best]);
    }
}

//! That of the first \p many judges, if each must come from a real direction.
double
likelihood_on_grid(const echoes& judges, index many, const cvector& kappa, wave_fitter& fitter)
{
    double sum = 0;
    for (index i = 0; i < std::min(many, count(judges)); ++i) {
        sum += log_likelihood(judges[i].energy,
                              fitter.grid()->misfit_on_grid(judges[i], kappa),
                              fitter.array().spare());
    }
    return sum;
}

// An echo's phases are those of κ under the slope of its own direction. On a closed array the
// other echoes fit only if that is guessed right. Ever more judges try ever fewer guesses.
cvector placed(const cvector& phases, const echoes& judges, wave_fitter& fitter)
{
    const steering_grid& grid = fitter.grid()->grid();
    const auto guess = [&](index i) {
        return fitter.array().tilted(phases, -grid.point(i) - fitter.expected_shift());
    };
    std::vector<index> left(grid.size());
    std::iota(left.begin(), left.end(), 0);
    std::vector<double> scores(grid.size());
    for (const index many : { most_judges / 9, most_judges / 3, most_judges }) {
        for (const index i : left) {
            scores[i] = likelihood_on_grid(judges, many, guess(i), fitter);
        }
        std::stable_sort(
            left.begin(), left.end(), [&](index a, index b) { return scores[a] > scores[b]; });
        left.resize((left.size() + 4) / 5);
    }
    return guess(left.front());
}

// Some echoes of one kind judge the starts, and the strongest of them provide the starts.
std::optional<cvector>
best_start(const echoes& seen, echo_kind kind, const cvector& start, wave_fitter& fitter)
{
    const manifold& array = fitter.array();
    const echoes judges = judges_of(seen, kind, array.is_line());
    if (judges.empty()) {
        return std::nullopt;
    }
    index starts = std::min(most_starts, count(judges));
    echoes varied;
    if (array.closed()) {
        varied = judges;
        order_by_novelty(varied);
        const double cost = square(real(fitter.grid()->grid().size())) * real(array.elements());
        starts = std::min(starts, ceil_index(placing_budget / cost) + 1);
    }
    const auto tried = [&](const cvector& from) {
        candidate result = iterate(judges, from, trial_steps, fitter);
        if (array.closed()) {
            result.log_likelihood = likelihood_on_grid(judges, most_judges, result.kappa, fitter);
        }
        return result;
    };
    candidate best = tried(start);
    for (index i = 0; i < starts; ++i) {
        cvector phases = phases_of(judges[i].snapshot);
        if (!array.is_line()) {
            phases = array.closed()
                         ? placed(phases, varied, fitter)
                         : array.tilted(phases, -array.frequency(0) - fitter.expected_shift());
        }
        candidate other = tried(phases);
        // The margin keeps rounding from choosing between starts that end in one place.
        if (other.log_likelihood > best.log_likelihood + 1) {
            best = std::move(other);
        }
    }
    return best.kappa;
}

} // namespace

cvector polish_shape(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    return iterate(seen, start, final_steps, fitter).kappa;
}

cvector fit_shape(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    cvector best = start;
    double least_loss = std::numeric_limits<double>::infinity();
    for (const echo_kind kind : { echo_kind::mover, echo_kind::frame }) {
        if (const auto kappa = best_start(seen, kind, start, fitter)) {
            const double loss = sum_echoes(seen, *kappa, fitter).estimate().loss();
            if (loss < least_loss) {
                least_loss = loss;
                best = *kappa;
            }
        }
    }
    best = polish_shape(seen, best, fitter);
    // On other arrays the slope decides which directions the fitter looks in first.
    return fitter.array().is_line() ? fitter.aligned(best, start) : best;
}

} // namespace gr::isac::kernel
