// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/axis_evidence.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr double fewest_sector_votes = 20;
// Of the echoes, this share and two more may lie outside their sectors: noise, and multipath.
constexpr double stray_share = 0.025;
constexpr double stray_votes = 2;
// Echoes fill their sectors if the shift is as sure as that would make it, within this factor,
// and good to this many beamwidths. A fix that is held may be three times worse.
constexpr double filling_margin = 2;
constexpr double useful_beamwidths = 0.15;
constexpr double holding_margin = 3;
// In a sector that never moves, one edge may simply see more targets than the other. Twice as
// many move the shift by about this share of an echo's own deviation.
constexpr double lopsidedness = 0.2;
// A shift is given up if it puts this share more of the echoes outside than the best one does,
// and it has jumped if a quarter of a block lies outside.
constexpr double misplaced_share = 0.05;
constexpr double least_agreement_held = 0.75;

// A target that merely crosses the anchor's range is no anchor: that is seen this often, or in
// two frames of three, and mostly at one angle.
constexpr double steady_votes = 8;
constexpr double frames_per_vote = 1.5;
constexpr double least_anchor_agreement = 0.6;
constexpr double vaguest_vote = 0.1; // cycles: a vaguer one would wrap round
// The anchor has jumped if it moves by this many beamwidths, and deviations.
constexpr double jump_beamwidths = 0.1;
constexpr double jump_deviations = 6;

bool keeps_echoes_inside(const shift_votes::verdict& sectors, double votes)
{
    return sectors.agreement > 1 - stray_share - stray_votes / votes;
}

//! While the sectors are still vague, small phases that agree with them add to the evidence.
axis_fix steadied(axis_fix fix, const axis_fix& flat)
{
    if (!flat.deviation || !fix.deviation) {
        return fix;
    }
    const double apart = wrapped(flat.shift - fix.shift);
    const double variance = square(*fix.deviation) + square(*flat.deviation);
    if (square(apart) < 9 * variance) {
        fix.shift += apart * square(*fix.deviation) / variance;
        fix.deviation = *fix.deviation * *flat.deviation / std::sqrt(variance);
    }
    return fix;
}

} // namespace

axis_evidence::axis_evidence(const manifold& array, int axis, std::optional<anchor> known)
    : d_axis(axis),
      d_length(array.length(axis)),
      d_spare(array.spare()),
      d_relative_deviation(
          std::sqrt(array.slope_variance(1, along(axis)) / array.slope_variance(1, along(0)))),
      d_sectors(ceil_index(d_length)),
      d_anchor(ceil_index(d_length))
{
    if (known) {
        d_anchor_frequency = array.frequency(known->angle_deg)[axis];
    }
}

void axis_evidence::add(const echo& seen, const wave& fitted, const manifold& array)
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
        deviation = std::min(deviation, vaguest_vote);
        d_anchor.add(frequency, deviation, { *d_anchor_frequency, *d_anchor_frequency });
        const double misfit = fitted.misfit / d_spare;
        const double variance = square(deviation) / std::max(misfit, 1.0);
        d_anchor_sums[0] += variance;
        d_anchor_sums[1] += variance * misfit;
        d_anchor_sums[2] += variance * std::norm(fitted.gamma);
    }
}

void axis_evidence::merge(const axis_evidence& newer, double kept)
{
    d_sectors.merge(newer.d_sectors, kept);
    d_anchor.merge(newer.d_anchor, kept);
    d_frames = kept * d_frames + newer.d_frames;
    d_echoes = kept * d_echoes + newer.d_echoes;
    d_off_middle = kept * d_off_middle + newer.d_off_middle;
    d_repeated = kept * d_repeated + newer.d_repeated;
    for (const int i : { 0, 1, 2 }) {
        d_anchor_sums[i] = kept * d_anchor_sums[i] + newer.d_anchor_sums[i];
    }
}

std::optional<axis_fix> axis_evidence::by_anchor(double shape_variance, double by_misfit) const
{
    const double votes = d_anchor.votes();
    if (votes < 0.5 || (votes < steady_votes && d_frames > frames_per_vote * votes)) {
        return std::nullopt;
    }
    const auto verdict = d_anchor.decide();
    if (verdict.agreement < least_anchor_agreement) {
        return std::nullopt;
    }
    // Still clutter at the anchor's range pulls the same way in every frame. It shows as misfit
    // that neither noise nor the error in the shape explains.
    const auto [noise, misfit, exposure] = d_anchor_sums;
    const double chance = 2 / std::sqrt(d_spare * votes);
    const double clutter =
        std::max(0.0, misfit - noise * (1 + chance) - exposure * shape_variance) / votes;
    const double variance = square(verdict.deviation) + std::max(clutter, by_misfit);
    return axis_fix{ verdict.shift, std::sqrt(variance), "anchor" };
}

std::optional<axis_fix> axis_evidence::by_sectors(const shift_votes::verdict& sectors,
                                                  bool accepted) const
{
    const bool edges_reached = sectors.deviation < (accepted ? holding_margin : 1) *
                                                       std::min(filling_margin * sectors.attainable,
                                                                useful_beamwidths / d_length);
    if (!edges_reached || !keeps_echoes_inside(sectors, d_sectors.votes())) {
        return std::nullopt;
    }
    const double lopsided = lopsidedness * d_repeated / d_echoes;
    return axis_fix{ sectors.shift, std::hypot(sectors.deviation, lopsided), "sectors" };
}

axis_fix axis_evidence::without_anchor(double by_misfit,
                                       const std::optional<axis_fix>& saved,
                                       const axis_fix& flat,
                                       const std::optional<axis_fix>& held) const
{
    std::optional<shift_votes::verdict> sectors;
    if (d_sectors.votes() >= fewest_sector_votes) {
        sectors = d_sectors.decide();
        if (auto fix = by_sectors(*sectors, held && held->source == "sectors")) {
            fix->deviation = std::sqrt(square(fix->deviation.value_or(0)) + by_misfit);
            return steadied(*fix, flat);
        }
    }
    if (saved) {
        return *saved;
    }
    if (flat.deviation) {
        return flat;
    }
    // Only the line is sure to keep all echoes in view under any slope. Others centre them.
    const double first = d_off_middle == 0.0 ? flat.shift : std::arg(d_off_middle) / (2 * pi);
    const double shift = held ? held->shift : first;
    const bool misplaced = sectors && keeps_echoes_inside(*sectors, d_sectors.votes()) &&
                           d_sectors.agreement(shift) < sectors->agreement - misplaced_share;
    return {
        misplaced ? sectors->shift : shift, std::nullopt, "none", !sectors && d_sectors.votes() > 0
    };
}

bool axis_evidence::contradicts(const axis_fix& fix) const
{
    if (fix.source == "anchor") {
        const auto now = d_anchor.votes() >= steady_votes ? by_anchor(0, 0) : std::nullopt;
        return now && std::abs(wrapped(now->shift - fix.shift)) >
                          std::max(jump_beamwidths / d_length,
                                   jump_deviations * now->deviation.value_or(0));
    }
    return fix.source == "sectors" && d_sectors.votes() >= fewest_sector_votes &&
           d_sectors.agreement(fix.shift) < least_agreement_held &&
           keeps_echoes_inside(d_sectors.decide(), d_sectors.votes());
}

} // namespace gr::isac::kernel
