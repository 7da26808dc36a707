// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/slope_estimator.h"

#include "kernel/calibrate/aliases.h"
#include "kernel/calibrate/small_phases.h"
#include "kernel/calibrate/sphere_fit.h"

namespace gr::isac::kernel {
namespace {

// A sphere that is fixed is fitted again once this share of its echoes is new.
constexpr double fresh_share = 0.25;
// An earlier fix serves while a fit to the remembered directions would lose this many times more.
constexpr double holding_margin = 4;
// Two fixes differ if they lie this many deviations apart.
constexpr double jump_deviations = 5;
// The sphere is fitted again to test for a jump only if the echoes lie this much further off it.
constexpr double suspicious_loss = least_jump / 4;

std::optional<axis_fix> part(const std::optional<slope_fix>& fix, int axis)
{
    return fix ? std::optional(fix->axes[axis]) : std::nullopt;
}

} // namespace

slope_estimator::slope_estimator(const manifold& array, std::optional<anchor> known, bool mapped)
    : d_mapped(mapped || array.closed())
{
    restart_axes(array, known);
}

void slope_estimator::restart_axes(const manifold& array, std::optional<anchor> known)
{
    d_axes.clear();
    for (int axis = 0; axis < array.dimensions() && (known || !array.closed()); ++axis) {
        d_axes.emplace_back(array, axis, known);
    }
}

void slope_estimator::add(const echo& seen, const wave& fitted, const manifold& array)
{
    for (axis_estimator& each : d_axes) {
        each.add(seen, fitted, array);
    }
    if (d_mapped) {
        d_directions.add(seen, fitted, array);
    }
}

void slope_estimator::merge(const slope_estimator& newer, double kept, const manifold& array)
{
    for (index i = 0; i < count(d_axes); ++i) {
        d_axes[i].merge(newer.d_axes[i], kept);
    }
    d_directions.merge(newer.d_directions, kept, array);
}

slope_fix slope_estimator::by_sphere(const kappa_estimate& estimate,
                                     const slope_fix& outside,
                                     const wave_fitter& fitter)
{
    const bool alone = outside.source() == slope_source::none;
    if (alone && d_sphere &&
        d_directions.added() - d_fitted_at < fresh_share * d_directions.remembered()) {
        return *d_sphere;
    }
    const slope_fix fix =
        fit_sphere(d_directions, estimate, outside, fitter.expected_shift(), fitter.array());
    d_sphere = fix.source() == slope_source::directions ? std::optional(fix) : std::nullopt;
    d_fitted_at = d_directions.added();
    return fix;
}

slope_fix slope_estimator::resolve(const kappa_estimate& estimate,
                                   const slope_hints& hints,
                                   wave_fitter& fitter)
{
    const manifold& array = fitter.array();
    // The array departs from its model at the anchor and at the sectors' edges too. The part of
    // that which is a slope cannot be seen, and is taken to be as large as the parts that can.
    const double departure = departure_for(estimate.misfit, array.elements(), array.dof());
    std::optional<slope_fix> flat;
    const auto flattened = [&]() -> const slope_fix& {
        return flat ? *flat
                    : flat.emplace(small_phase_slope(without_dead_channels(estimate), fitter));
    };
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        const double by_misfit = array.slope_variance(departure, along(i));
        auto own =
            d_axes.empty() ? std::nullopt : d_axes[i].by_anchor(estimate.variance, by_misfit);
        own = own ? own : part(hints.known, i);
        if (own) {
            fix.axes[i] = *own;
        } else if (!array.closed()) {
            fix.axes[i] = d_axes[i].without_anchor(
                by_misfit, part(hints.saved, i), flattened().axes[i], part(hints.held, i));
        }
        // The likelihood wraps round at a whole cycle, even where the array does not.
        if (!array.is_line() && (own || fix.axes[i].source == slope_source::sectors ||
                                 fix.axes[i].source == slope_source::none)) {
            const double expected = fitter.expected_shift()[i];
            fix.axes[i].shift = expected + wrapped(fix.axes[i].shift - expected);
        }
    }
    if (!array.closed()) {
        return fix;
    }
    fix = by_sphere(estimate, fix, fitter);
    const bool open = fix.source() == slope_source::none;
    if (hints.saved && hints.saved->source() != slope_source::none &&
        fix.source() != slope_source::anchor) {
        const double allowed =
            hints.saved->axes[0].deviation ? holding_margin * hints.saved->loss(array) : least_jump;
        if (open || fix.loss(array) > allowed) {
            slope_fix saved = *hints.saved;
            saved.off_sphere_loss = fix.off_sphere_loss;
            return saved;
        }
    }
    return open && flattened().source() != slope_source::none ? flattened() : fix;
}

bool slope_estimator::contradicts(const slope_fix& fix,
                                  const kappa_estimate& estimate,
                                  const manifold& array) const
{
    if (!array.closed()) {
        return std::any_of(d_axes.begin(), d_axes.end(), [&](const axis_estimator& each) {
            return each.contradicts(fix.axes[each.axis()]);
        });
    }
    if (fix.source() == slope_source::none ||
        off_sphere_loss(d_directions, fix.shift(), array) < suspicious_loss + fix.off_sphere_loss) {
        return false;
    }
    // Echoes from above the horizon lie off the sphere too, but on no other one.
    const slope_fix now = fit_sphere(d_directions, estimate, {}, fix.shift(), array);
    const double scale = array.scale(0);
    spatial apart = scale * aliases(array).nearest(1 / scale * (now.shift() - fix.shift()), 0);
    apart[2] *= now.axes[2].deviation && fix.axes[2].source != slope_source::none ? 1 : 0;
    return now.source() != slope_source::none &&
           array.loss(apart) >
               least_jump + square(jump_deviations) * (now.loss(array) + fix.loss(array));
}

} // namespace gr::isac::kernel
