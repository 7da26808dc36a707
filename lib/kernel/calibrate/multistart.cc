// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/multistart.h"

#include "kernel/dsp/simd.h"

#include <numeric>

namespace gr::isac::kernel {
namespace {

// Each start gets a few steps on a sample of the echoes, and only the best is run on all of them.
// More of each would find the highest maximum more often, but hold up the stream for longer.
constexpr index sample_size = 48;
constexpr index most_starts = 12;
constexpr int trial_steps = 6;
constexpr int final_steps = 30;
// EM has converged once a step's mean square is under rounding plus a small part of the variance.
constexpr double settled_distance = 1e-6;
constexpr double variance_over_step = 1000;
// A later start must gain this much log-likelihood, so that rounding does not choose between starts
// that end in one place.
constexpr double least_gain = 1;

// On a closed array, a start's direction is found in rounds. Each round tries the directions that
// are left on so many echoes, and keeps one direction in placing_cut.
constexpr std::array<index, 3> placing_echoes{ sample_size / 9, sample_size / 3, sample_size };
constexpr std::size_t placing_cut = 5;
// That takes the grid's points squared, times the elements, in products. All starts share this.
constexpr double placing_budget = 2e7;

struct candidate {
    cvector kappa;
    double log_likelihood;
};

candidate iterate(const echoes& seen, cvector kappa, int most_steps, wave_fitter& fitter)
{
    double log_likelihood = 0;
    for (int step = 0; step < most_steps; ++step) {
        const source_sums sums = sum_echoes(seen, kappa, fitter);
        const kappa_estimate next = sums.estimate(fitter.transmitters());
        log_likelihood = sums.log_likelihood();
        const double moved = fitter.distance(next.kappa, kappa);
        kappa = next.kappa;
        if (moved < settled_distance + next.variance / variance_over_step) {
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

//! A sample of the echoes of one \p kind, with the strongest first. It has the \p latest, or else
//! some from the whole time.
echoes sample_of(const echoes& seen, echo_kind kind, bool latest)
{
    std::vector<const echo*> all;
    for (auto each = seen.rbegin(); each != seen.rend(); ++each) {
        if (each->kind == kind) {
            all.push_back(&*each);
        }
    }
    const bool sampled = !latest && count(all) > sample_size;
    echoes sample;
    for (index i = 0; i < std::min(sample_size, count(all)); ++i) {
        sample.push_back(
            *all[sampled ? floor_index(std::fmod(real(i) * golden_ratio_step, 1) * real(count(all)))
                         : i]);
    }
    std::stable_sort(sample.begin(), sample.end(), [](const echo& a, const echo& b) {
        return a.energy > b.energy;
    });
    return sample;
}

//! Orders the echoes so that each is strong, and as unlike those before it as can be.
void order_by_novelty(echoes& sample)
{
    const index elements = count(sample.front().snapshot);
    std::vector<double> likeness(sample.size());
    const auto novelty = [&](index i) {
        return (1 - likeness[i]) * (1 - real(2 * elements) / (sample[i].energy + real(elements)));
    };
    for (index next = 1; next < count(sample); ++next) {
        const cvector& last = sample[next - 1].snapshot;
        index best = next;
        for (index i = next; i < count(sample); ++i) {
            const cvector& own = sample[i].snapshot;
            const double overlap = std::norm(simd::inner(last.data(), own.data(), elements));
            likeness[i] = std::max(likeness[i], overlap / (energy(last) * energy(own)));
            best = novelty(i) > novelty(best) ? i : best;
        }
        std::swap(sample[next], sample[best]);
        std::swap(likeness[next], likeness[best]);
    }
}

//! The log-likelihood of the first \p many echoes, if each must come from a real direction.
double
likelihood_on_grid(const echoes& sample, index many, const cvector& kappa, wave_fitter& fitter)
{
    double sum = 0;
    for (index i = 0; i < std::min(many, count(sample)); ++i) {
        sum += log_likelihood(sample[i].energy,
                              fitter.grid()->misfit_on_grid(sample[i], kappa),
                              fitter.array().dof());
    }
    return sum;
}

// An echo's phases are those of κ under the slope of its own direction. On a closed array, the
// other echoes fit only if that direction is guessed right. This returns the best guess at κ.
cvector placed(const cvector& phases, const echoes& sample, wave_fitter& fitter)
{
    const steering_grid& grid = fitter.grid()->grid();
    const auto guess = [&](index i) {
        return fitter.array().steered(phases, -grid.point(i) - fitter.expected_shift());
    };
    std::vector<index> left(grid.size());
    std::iota(left.begin(), left.end(), 0);
    std::vector<double> scores(grid.size());
    for (const index many : placing_echoes) {
        for (const index i : left) {
            scores[i] = likelihood_on_grid(sample, many, guess(i), fitter);
        }
        std::stable_sort(
            left.begin(), left.end(), [&](index a, index b) { return scores[a] > scores[b]; });
        left.resize((left.size() + placing_cut - 1) / placing_cut);
    }
    return guess(left.front());
}

// The strongest echoes of a sample provide the starts, and the whole sample scores them.
std::optional<cvector>
best_start(const echoes& seen, echo_kind kind, const cvector& start, wave_fitter& fitter)
{
    const manifold& array = fitter.array();
    const echoes sample = sample_of(seen, kind, array.is_line());
    if (sample.empty()) {
        return std::nullopt;
    }
    index starts = std::min(most_starts, count(sample));
    echoes varied;
    if (array.closed()) {
        varied = sample;
        order_by_novelty(varied);
        const double cost = square(real(fitter.grid()->grid().size())) * real(array.elements());
        starts = std::min(starts, ceil_index(placing_budget / cost) + 1);
    }
    const auto tried = [&](const cvector& from) {
        candidate result = iterate(sample, from, trial_steps, fitter);
        if (array.closed()) {
            result.log_likelihood = likelihood_on_grid(sample, sample_size, result.kappa, fitter);
        }
        return result;
    };
    candidate best = tried(start);
    for (index i = 0; i < starts; ++i) {
        cvector phases = phases_of(sample[i].snapshot);
        if (!array.is_line()) {
            phases = array.closed()
                         ? placed(phases, varied, fitter)
                         : array.steered(phases, -array.frequency(0) - fitter.expected_shift());
        }
        candidate other = tried(phases);
        if (other.log_likelihood > best.log_likelihood + least_gain) {
            best = std::move(other);
        }
    }
    return best.kappa;
}

} // namespace

cvector run_em(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    return iterate(seen, start, final_steps, fitter).kappa;
}

cvector multistart_em(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    cvector best = start;
    double least_loss = std::numeric_limits<double>::infinity();
    for (const echo_kind kind : { echo_kind::mover, echo_kind::frame }) {
        if (const auto kappa = best_start(seen, kind, start, fitter)) {
            const double loss =
                sum_echoes(seen, *kappa, fitter).estimate(fitter.transmitters()).loss();
            if (loss < least_loss) {
                least_loss = loss;
                best = *kappa;
            }
        }
    }
    best = run_em(seen, best, fitter);
    // On other arrays the slope decides which directions the fitter looks in first.
    return fitter.array().is_line() ? fitter.aligned(best, start) : best;
}

} // namespace gr::isac::kernel
