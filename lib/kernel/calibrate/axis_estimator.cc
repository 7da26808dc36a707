// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/axis_estimator.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Fewer echoes leave gaps too wide to show where the sectors' edges are.
constexpr double fewest_sector_echoes = 20;
// Noise and multipath may put this share of the echoes, and so many more, outside their sectors.
constexpr double outlier_share = 0.025;
constexpr double outlier_echoes = 2;
// The sectors fix the slope if its deviation is within this factor of what echoes that fill them
// evenly would give, and under this many beamwidths. To keep such a fix, both limits are wider.
constexpr double filling_margin = 2;
constexpr double useful_beamwidths = 0.15;
constexpr double holding_margin = 3;
// In a sector that never moves, one edge may simply see more targets than the other. Twice as
// many move the shift by about this share of an echo's own deviation.
constexpr double lopsidedness = 0.2;
// An open slope is moved if it puts this share more of the echoes outside than the best one does.
constexpr double misplaced_share = 0.05;
// A fixed slope has jumped if it keeps less than this share of a block's echoes inside.
constexpr double least_agreement_held = 0.75;
// Sectors and small phases are averaged only if they agree within so many deviations.
constexpr double agreeing_deviations = 3;

// A target that merely crosses the anchor's range is no anchor. An anchor gives this many echoes,
// or one in two frames of three, and most of them from one angle.
constexpr double steady_echoes = 8;
constexpr double frames_per_echo = 1.5;
constexpr double least_anchor_agreement = 0.6;
// An anchor whose echoes have faded to less than this is forgotten.
constexpr double least_anchor_echoes = 0.5;
// In cycles. The likelihood of an echo with a larger deviation would wrap round.
constexpr double most_anchor_deviation = 0.1;
// Noise alone explains an anchor's misfit up to so many deviations over its mean.
constexpr double misfit_deviations = 2;
// The anchor has jumped if it moves by this many beamwidths, and by this many deviations.
constexpr double jump_beamwidths = 0.1;
constexpr double jump_deviations = 6;

bool keeps_echoes_inside(const shift_likelihood::posterior& sectors, double seen)
{
    return sectors.agreement > 1 - outlier_share - outlier_echoes / seen;
}

//! While the sectors are still vague, small phases that agree with them add to the evidence.
axis_fix averaged(axis_fix fix, const axis_fix& flat)
{
    if (!flat.deviation || !fix.deviation) {
        return fix;
    }
    const double apart = wrapped(flat.shift - fix.shift);
    const double variance = square(*fix.deviation) + square(*flat.deviation);
    if (square(apart) < square(agreeing_deviations) * variance) {
        fix.shift += apart * square(*fix.deviation) / variance;
        fix.deviation = *fix.deviation * *flat.deviation / std::sqrt(variance);
    }
    return fix;
}

} // namespace

axis_estimator::axis_estimator(const manifold& array, int axis, std::optional<anchor> known)
    : d_axis(axis),
      d_length(array.length(axis)),
      d_dof(array.dof()),
      d_relative_deviation(
          std::sqrt(array.slope_variance(1, along(axis)) / array.slope_variance(1, along(0)))),
      d_sectors(ceil_index(d_length)),
      d_anchor(ceil_index(d_length))
{
    if (known) {
        d_anchor_frequency = array.frequency(known->angle_deg)[axis];
    }
}

void axis_estimator::add(const echo& seen, const wave& fitted, const manifold& array)
{
    const double frequency = fitted.frequency[d_axis];
    double deviation = d_relative_deviation * fitted.deviation;
    if (seen.kind != echo_kind::anchor) {
        if (!array.closed()) {
            const interval truth = array.span(d_axis, seen.sector_deg);
            d_sectors.add(frequency, deviation, truth);
            d_off_middle += array.is_line() ? 0 : phasor(frequency - (truth[0] + truth[1]) / 2);
        }
        d_frames += seen.first && seen.kind == echo_kind::frame ? 1 : 0;
        d_echoes += 1;
        d_repeated += seen.sector_deg == d_last_sector ? deviation : 0;
        d_last_sector = seen.sector_deg;
    } else if (d_anchor_frequency) {
        deviation = std::min(deviation, most_anchor_deviation);
        d_anchor.add(frequency, deviation, { *d_anchor_frequency, *d_anchor_frequency });
        const double misfit = fitted.misfit / d_dof;
        const double variance = square(deviation) / std::max(misfit, 1.0);
        d_anchor_noise += variance;
        d_anchor_misfit += variance * misfit;
        d_anchor_power += variance * std::norm(fitted.gamma);
    }
}

void axis_estimator::merge(const axis_estimator& newer, double kept)
{
    d_sectors.merge(newer.d_sectors, kept);
    d_anchor.merge(newer.d_anchor, kept);
    d_frames = kept * d_frames + newer.d_frames;
    d_echoes = kept * d_echoes + newer.d_echoes;
    d_off_middle = kept * d_off_middle + newer.d_off_middle;
    d_repeated = kept * d_repeated + newer.d_repeated;
    d_anchor_noise = kept * d_anchor_noise + newer.d_anchor_noise;
    d_anchor_misfit = kept * d_anchor_misfit + newer.d_anchor_misfit;
    d_anchor_power = kept * d_anchor_power + newer.d_anchor_power;
}

std::optional<axis_fix> axis_estimator::by_anchor(double kappa_variance, double by_misfit) const
{
    const double seen = d_anchor.observations();
    if (seen < least_anchor_echoes || (seen < steady_echoes && d_frames > frames_per_echo * seen)) {
        return std::nullopt;
    }
    const auto found = d_anchor.estimate();
    if (found.agreement < least_anchor_agreement) {
        return std::nullopt;
    }
    // Still clutter at the anchor's range pulls the same way in every frame. It shows as misfit
    // that neither noise nor the error in κ̂ explains.
    const double chance = misfit_deviations / std::sqrt(d_dof * seen);
    const double excess =
        d_anchor_misfit - d_anchor_noise * (1 + chance) - d_anchor_power * kappa_variance;
    const double clutter = std::max(0.0, excess) / seen;
    const double variance = square(found.deviation) + std::max(clutter, by_misfit);
    return axis_fix{ found.shift, std::sqrt(variance), slope_source::anchor };
}

std::optional<axis_fix> axis_estimator::by_sectors(const shift_likelihood::posterior& sectors,
                                                   bool accepted) const
{
    const bool edges_reached = sectors.deviation < (accepted ? holding_margin : 1) *
                                                       std::min(filling_margin * sectors.attainable,
                                                                useful_beamwidths / d_length);
    if (!edges_reached || !keeps_echoes_inside(sectors, d_sectors.observations())) {
        return std::nullopt;
    }
    const double lopsided = lopsidedness * d_repeated / d_echoes;
    return axis_fix{ sectors.shift,
                     std::hypot(sectors.deviation, lopsided),
                     slope_source::sectors };
}

axis_fix axis_estimator::without_anchor(double by_misfit,
                                        const std::optional<axis_fix>& saved,
                                        const axis_fix& flat,
                                        const std::optional<axis_fix>& held) const
{
    std::optional<shift_likelihood::posterior> sectors;
    if (d_sectors.observations() >= fewest_sector_echoes) {
        sectors = d_sectors.estimate();
        if (auto fix = by_sectors(*sectors, held && held->source == slope_source::sectors)) {
            fix->deviation = std::sqrt(square(fix->deviation.value_or(0)) + by_misfit);
            return averaged(*fix, flat);
        }
    }
    if (saved) {
        return *saved;
    }
    if (flat.deviation) {
        return flat;
    }
    // The slope stays open. Only the uniform line keeps all echoes in view under any slope, so
    // other arrays start from the slope that centres the echoes in their sectors.
    const double first = d_off_middle == 0.0 ? flat.shift : std::arg(d_off_middle) / (2 * pi);
    const double shift = held ? held->shift : first;
    const bool misplaced = sectors && keeps_echoes_inside(*sectors, d_sectors.observations()) &&
                           d_sectors.agreement(shift) < sectors->agreement - misplaced_share;
    const bool awaited = !sectors && d_sectors.observations() > 0;
    return { misplaced ? sectors->shift : shift, std::nullopt, slope_source::none, awaited };
}

bool axis_estimator::contradicts(const axis_fix& fix) const
{
    if (fix.source == slope_source::anchor) {
        const auto now = d_anchor.observations() >= steady_echoes ? by_anchor(0, 0) : std::nullopt;
        return now && std::abs(wrapped(now->shift - fix.shift)) >
                          std::max(jump_beamwidths / d_length,
                                   jump_deviations * now->deviation.value_or(0));
    }
    return fix.source == slope_source::sectors &&
           d_sectors.observations() >= fewest_sector_echoes &&
           d_sectors.agreement(fix.shift) < least_agreement_held &&
           keeps_echoes_inside(d_sectors.estimate(), d_sectors.observations());
}

} // namespace gr::isac::kernel
