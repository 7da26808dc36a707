// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/source.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Picking a peak of the power over all elements favours its noise, by this many deviations.
constexpr double picked_noise = 0.25;

double explained(const echo& seen, const wave& fitted)
{
    return std::max(seen.energy - fitted.misfit, 1.0);
}

// These add factor·conj(a(f)) ⊙ snapshot. Averaging a(f) over the posterior of f tapers it towards
// the edges of the array.
void add_on_line(const cvector& snapshot,
                 const wave& fitted,
                 cdouble factor,
                 const manifold& array,
                 std::vector<cdouble>& sums)
{
    const index elements = array.elements();
    const double length = square(real(elements));
    // The cap keeps the taper mild for an echo whose direction is vague.
    const double blur = std::min(2 * square(pi * fitted.deviation), 1 / length);
    const cdouble turn = phasor(fitted.frequency[0]);
    cdouble rotor = factor * phasor(fitted.frequency[0] * centred(0, elements));
    for (index n = 0; n < elements; ++n, rotor *= turn) {
        const double taper = 1 - blur * (square(centred(n, elements)) - length / 12);
        sums[n] += taper * rotor * cdouble(snapshot[n]);
    }
}

void add_on_any_array(const cvector& snapshot,
                      const wave& fitted,
                      cdouble factor,
                      const manifold& array,
                      std::vector<cdouble>& sums)
{
    const double elements = real(array.elements());
    const double variance = std::min(fitted.element_variance(array), elements / 3); // the same cap
    const double mean = variance * array.dimensions() / (4 * elements);
    const cvector level = array.steered(snapshot, -fitted.frequency);
    for (index n = 0; n < count(level); ++n) {
        const double blur = 2 * square(pi) * array.slope_variance(variance, array.offsets()[n]);
        sums[n] += std::exp(mean - blur) * factor * cdouble(level[n]);
    }
}

} // namespace

double echo_weight(const echo& seen, const wave& fitted, double dof)
{
    const index elements = count(seen.snapshot);
    // A wave that whitening has all but removed has an amplitude that is mostly noise.
    const double left = explained(seen, fitted);
    const double kept = left / std::max(left, real(elements) * std::norm(fitted.gamma));
    return kept * (noise_prior + dof) / disturbance(seen.energy, fitted.misfit);
}

source::source(const echo& first, const manifold& array)
    : range(first.range), doppler(first.doppler), dof(array.dof()), sums(first.snapshot.size())
{
}

double source::add(const echo& seen, const wave& fitted, const manifold& array, double known_loss)
{
    const index elements = count(sums);
    const double colour = seen.colour ? seen.colour->power : 1;
    const double precision = echo_weight(seen, fitted, dof);
    const double its_weight = precision * std::norm(fitted.gamma);

    (array.is_line() ? add_on_line : add_on_any_array)(
        seen.snapshot, fitted, precision * std::conj(fitted.gamma), array, sums);
    weight += its_weight;
    noise_sum += precision * its_weight * colour;
    direction_sum += its_weight * array.neighbour_phase(fitted.frequency);

    // Noise gives the misfit a mean and a variance of `dof`. Echoes too strong for that to
    // matter all count alike.
    const double signal = std::max(
        { seen.energy - dof, explained(seen, fitted), real(elements) * std::norm(fitted.gamma) });
    const double variance = (dof + square(seen.sidelobe_energy)) / square(signal);
    const double excess = fitted.misfit - dof - picked_noise * std::sqrt(dof);
    misfit.add((excess - std::clamp(excess, 0.0, seen.sidelobe_energy)) / signal - known_loss,
               variance,
               1 / (variance + square(least_echo_misfit)));
    if (const auto& beyond = seen.beyond_direct_path) {
        const double its_variance = beyond->variance / square(signal);
        beyond_direct_path.add(
            beyond->energy / signal, its_variance, 1 / (its_variance + square(least_echo_misfit)));
    }
    return log_likelihood(seen.energy, fitted.misfit, dof);
}

void source::add(const source& newer)
{
    for (index n = 0; n < count(sums); ++n) {
        sums[n] += newer.sums[n];
    }
    weight += newer.weight;
    noise_sum += newer.noise_sum;
    direction_sum += newer.direction_sum;
    misfit.add(newer.misfit);
    beyond_direct_path.add(newer.beyond_direct_path);
    presence = 1;
}

double source::stillness() const
{
    // The directions' spread, 1 − |direction()|², counts as none up to this, and in full from twice
    // this. Noise alone gives the weakest echoes on two elements a spread of 0.1.
    constexpr double one_direction = 0.25;
    return std::clamp(2 - (1 - std::norm(direction())) / one_direction, 0.0, 1.0);
}

bool source::may_be_left_over() const
{
    constexpr double sure_deviations = 3; // which noise passes in under 2 % of single echoes
    return beyond_direct_path.weight > 0 &&
           beyond_direct_path.mean() <
               least_echo_misfit + sure_deviations * std::sqrt(beyond_direct_path.variance());
}

cvector source::mean() const
{
    cvector values;
    for (const cdouble sum : sums) {
        values.emplace_back(sum / weight);
    }
    return values;
}

void source::fade(double kept)
{
    for (cdouble& sum : sums) {
        sum *= kept;
    }
    weight *= kept;
    noise_sum *= square(kept);
    direction_sum *= kept;
    misfit.fade(kept);
    beyond_direct_path.fade(kept);
    presence *= kept;
}

} // namespace gr::isac::kernel
