// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/grid_fitter.h"

#include "kernel/dsp/simd.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// The share of an echo that may be lost between the grid's points. Few elements have sidelobes that
// nearly match the main lobe, which a coarse grid would prefer. In three dimensions a fine grid is
// too large.
double scallop(const manifold& array)
{
    constexpr index few_elements = 12;
    constexpr double fine = 0.015;
    constexpr double coarse = 0.05;
    return array.elements() <= few_elements && array.dimensions() < 3 ? fine : coarse;
}

// The steps start inside the main lobe and must stay there. Their length is a manifold::loss().
constexpr int most_steps = 5;
constexpr double settled_loss = 1e-5;
constexpr double longest_step_loss = 0.3;
// A prior holds f within about this cosine of the grid's point. It matters only along an axis that
// the array hardly resolves.
constexpr double prior_deviation = 0.3;
// A wave that leaves no more than this share, beyond noise, is the right one.
constexpr double close_fit = 0.03;
// Noise alone leaves a misfit of up to so many deviations over its mean.
constexpr double noise_deviations = 3;

cvector whitened(const cvector& values, const noise_colour* colour)
{
    cvector result = values;
    if (colour != nullptr) {
        colour->apply(colour->whitener, values.data(), 1, result.data());
    }
    return result;
}

//! aᴴ·b in double precision, since a misfit is a small difference of such sums.
cdouble inner(const cvector& a, const cvector& b)
{
    cdouble sum = 0;
    for (index n = 0; n < count(a); ++n) {
        sum += std::conj(cdouble(a[n])) * cdouble(b[n]);
    }
    return sum;
}

} // namespace

grid_fitter::grid_fitter(const manifold& array)
    : d_array(array), d_visible{ steering_grid::visible(array, scallop(array)) }
{
}

void grid_fitter::expect(const spatial& shift, bool sure)
{
    d_shift = shift;
    d_sure = sure;
}

grid_fitter::beams& grid_fitter::whole()
{
    if (!d_whole) {
        d_whole = beams{ steering_grid::whole(d_array, scallop(d_array)) };
    }
    return *d_whole;
}

void grid_fitter::prepare(beams& grid, const colour_pointer& colour, const cvector& kappa) const
{
    if (kappa == grid.kappa && colour == grid.colour && d_shift.parts == grid.shift.parts) {
        return;
    }
    grid.kappa = kappa;
    grid.colour = colour;
    grid.shift = d_shift;
    grid.weights = d_array.steered(kappa, d_shift);
    const index elements = d_array.elements();
    simd::conjugate(grid.weights.data(), elements, grid.weights.data());
    if (!colour) {
        return;
    }
    grid.gains.assign(grid.points.size(), std::numeric_limits<float>::min());
    cvector row(elements);
    for (index m = 0; m < elements; ++m) {
        for (index n = 0; n < elements; ++n) {
            row[n] = std::conj(colour->whitener[m * elements + n]) * grid.weights[n];
        }
        const std::vector<float>& powers = grid.points.powers(row);
        std::transform(
            powers.begin(), powers.end(), grid.gains.begin(), grid.gains.begin(), std::plus());
    }
}

grid_fitter::peak grid_fitter::search(beams& grid, const echo& seen, const cvector& kappa)
{
    prepare(grid, seen.colour, kappa);
    d_corrected = seen.snapshot;
    if (seen.colour) {
        seen.colour->apply(seen.colour->precision, seen.snapshot.data(), 1, d_corrected.data());
    }
    for (index n = 0; n < count(d_corrected); ++n) {
        d_corrected[n] *= grid.weights[n];
    }
    const std::vector<float>& powers = grid.points.powers(d_corrected);
    const auto white = static_cast<float>(d_array.elements());
    index best = 0;
    float highest = 0;
    for (index i = 0; i < count(powers); ++i) {
        if (const float gain = seen.colour ? grid.gains[i] : white; powers[i] > highest * gain) {
            highest = powers[i] / gain;
            best = i;
        }
    }
    return { grid.points.point(best) + d_shift, highest };
}

// With s = W·(κ ⊙ a(f)) and its derivatives D along the axes, less their parts along s, the
// residual r = W·z − γ·s has the gradient Re(conj(γ)·Dᴴ·r) and the curvature |γ|²·Re(Dᴴ·D).
wave grid_fitter::refine(const echo& seen, const cvector& kappa, const spatial& start)
{
    constexpr double tiny = 1e-12;
    const int axes = d_array.dimensions();
    const noise_colour* colour = seen.colour.get();
    const cvector z = whitened(seen.snapshot, colour);
    const double total = energy(z);
    wave fitted{ start, 0, total, 1 };
    for (int step = 0;; ++step) {
        const cvector response = d_array.steered(kappa, fitted.frequency);
        const cvector s = whitened(response, colour);
        const double gain = energy(s) + tiny;
        fitted.gamma = inner(s, z) / gain;
        fitted.misfit = std::max(0.0, total - gain * std::norm(fitted.gamma));

        std::array<cdouble, 3> overlaps;
        std::array<spatial, 3> curvature{};
        spatial gradient;
        for (int i = 0; i < axes; ++i) {
            cvector& derivative = d_derivatives[i];
            derivative = response;
            for (index n = 0; n < count(response); ++n) {
                derivative[n] *= cfloat(0, static_cast<float>(-2 * pi * d_array.offsets()[n][i]));
            }
            if (colour != nullptr) {
                derivative = whitened(derivative, colour);
            }
            overlaps[i] = inner(derivative, s);
            gradient[i] =
                (std::conj(fitted.gamma) * (inner(derivative, z) - fitted.gamma * overlaps[i]))
                    .real();
            for (int j = 0; j <= i; ++j) {
                const cdouble product = inner(derivative, d_derivatives[j]) -
                                        overlaps[i] * std::conj(overlaps[j]) / gain;
                curvature[i][j] = curvature[j][i] = std::norm(fitted.gamma) * product.real();
            }
            const double pull = tiny + fitted.misfit / (2 * d_array.dof() *
                                                        square(prior_deviation * d_array.scale(i)));
            curvature[i][i] += pull;
            gradient[i] -= pull * (fitted.frequency[i] - start[i]);
        }
        const spatial move = solved(curvature, gradient, axes);
        const double loss = d_array.loss(move);
        if (step == most_steps || !(loss > settled_loss)) {
            const double variance = shown_disturbance(fitted.misfit, d_array.dof()) /
                                    (gain * std::norm(fitted.gamma) / real(count(z)) + tiny);
            fitted.deviation = std::sqrt(d_array.slope_variance(variance, along(0)));
            return fitted;
        }
        fitted.frequency =
            fitted.frequency + std::min(1.0, std::sqrt(longest_step_loss / loss)) * move;
    }
}

// Under a wrong slope, an echo may lie outside the real directions. But out there an array of few
// elements finds some wave to fit anything, so such a wave must fit far better.
wave grid_fitter::fit(const echo& seen, const cvector& kappa)
{
    constexpr double far_better = 4;
    const wave near = refine(seen, kappa, search(d_visible, seen, kappa).frequency);
    const double noise = d_array.dof() + noise_deviations * std::sqrt(d_array.dof());
    if ((d_sure && d_array.closed()) || near.misfit < noise + most_real_misfit * seen.energy) {
        return near;
    }
    const wave anywhere = refine(seen, kappa, search(whole(), seen, kappa).frequency);
    return far_better * (anywhere.misfit - d_array.dof()) < near.misfit - noise ? anywhere : near;
}

wave grid_fitter::between(const cvector& other, const cvector& kappa)
{
    echo seen;
    seen.snapshot = other;
    const wave near = refine(seen, kappa, {});
    if (near.misfit < close_fit * energy(other)) {
        return near;
    }
    const spatial expected = std::exchange(d_shift, {});
    const wave anywhere = refine(seen, kappa, search(whole(), seen, kappa).frequency);
    d_shift = expected;
    return anywhere.misfit + close_fit * energy(other) / 2 < near.misfit ? anywhere : near;
}

double grid_fitter::misfit_on_grid(const echo& seen, const cvector& kappa)
{
    return std::max(0.0, seen.energy - search(d_visible, seen, kappa).power);
}

} // namespace gr::isac::kernel
