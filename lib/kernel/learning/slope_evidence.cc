// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/slope_evidence.h"

#include "kernel/learning/small_phases.h"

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
constexpr double vaguest_vote = 0.1; // cycles an element: a vaguer one would wrap round
// The anchor has jumped if it moves by this many beamwidths, and deviations.
constexpr double jump_beamwidths = 0.1;
constexpr double jump_deviations = 6;

bool keeps_echoes_inside(const shift_votes::verdict& sectors, double votes)
{
    return sectors.agreement > 1 - stray_share - stray_votes / votes;
}

//! While the sectors are still vague, small phases that agree with them add to the evidence.
slope_fix steadied(slope_fix fix, const flattening& flat)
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

slope_evidence::slope_evidence(const parameters& params, std::optional<anchor> known)
    : d_elements(params.elements), d_sectors(params.elements), d_anchor(params.elements)
{
    if (known) {
        d_anchor_frequency = params.spatial_frequency(known->angle_deg);
    }
}

void slope_evidence::add(const echo& seen, const wave& fitted)
{
    if (seen.kind != echo_kind::anchor) {
        d_sectors.add(fitted.frequency, fitted.deviation, seen.sector);
        d_frames += seen.first && seen.kind == echo_kind::frame ? 1 : 0;
        d_echoes += 1;
        d_repeated += seen.sector == d_last_sector ? fitted.deviation : 0;
        d_last_sector = seen.sector;
    } else if (d_anchor_frequency) {
        const double deviation = std::min(fitted.deviation, vaguest_vote);
        d_anchor.add(fitted.frequency, deviation, { *d_anchor_frequency, *d_anchor_frequency });
        const double misfit = fitted.misfit / (d_elements - 1.5);
        const double variance = square(deviation) / std::max(misfit, 1.0);
        d_anchor_sums[0] += variance;
        d_anchor_sums[1] += variance * misfit;
        d_anchor_sums[2] += variance * std::norm(fitted.gamma);
    }
}

void slope_evidence::merge(const slope_evidence& newer, double kept)
{
    d_sectors.merge(newer.d_sectors, kept);
    d_anchor.merge(newer.d_anchor, kept);
    d_frames = kept * d_frames + newer.d_frames;
    d_echoes = kept * d_echoes + newer.d_echoes;
    d_repeated = kept * d_repeated + newer.d_repeated;
    for (const int i : { 0, 1, 2 }) {
        d_anchor_sums[i] = kept * d_anchor_sums[i] + newer.d_anchor_sums[i];
    }
}

std::optional<slope_fix> slope_evidence::by_anchor(double shape_variance, double by_misfit) const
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
    const double chance = 2 / std::sqrt((d_elements - 1.5) * votes);
    const double clutter =
        std::max(0.0, misfit - noise * (1 + chance) - exposure * shape_variance) / votes;
    const double variance = square(verdict.deviation) + std::max(clutter, by_misfit);
    return slope_fix{ verdict.shift, std::sqrt(variance), "anchor" };
}

std::optional<slope_fix> slope_evidence::by_sectors(const shift_votes::verdict& sectors,
                                                    bool accepted) const
{
    const bool edges_reached = sectors.deviation < (accepted ? holding_margin : 1) *
                                                       std::min(filling_margin * sectors.attainable,
                                                                useful_beamwidths / d_elements);
    if (!edges_reached || !keeps_echoes_inside(sectors, d_sectors.votes())) {
        return std::nullopt;
    }
    const double lopsided = lopsidedness * d_repeated / d_echoes;
    return slope_fix{ sectors.shift, std::hypot(sectors.deviation, lopsided), "sectors" };
}

slope_fix slope_evidence::resolve(const shape& estimate,
                                  const std::optional<slope_fix>& known,
                                  const std::optional<slope_fix>& saved,
                                  const std::optional<slope_fix>& held,
                                  wave_fitter& fitter) const
{
    // The array departs from its model at the anchor and at the sectors' edges too. The part of
    // that which is a slope cannot be seen, and is taken to be as large as the parts that can.
    const index elements = count(estimate.kappa);
    const double by_misfit =
        hidden_slope_variance(departure_for(estimate.misfit, elements), elements);
    if (const auto fix = by_anchor(estimate.variance, by_misfit)) {
        return *fix;
    }
    if (known) {
        return *known;
    }
    const flattening flat = flatten(without_dead_channels(estimate), fitter);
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
        return { flat.shift, flat.deviation, "small-phases" };
    }
    const double shift = held ? held->shift : flat.shift;
    const bool misplaced = sectors && keeps_echoes_inside(*sectors, d_sectors.votes()) &&
                           d_sectors.agreement(shift) < sectors->agreement - misplaced_share;
    return {
        misplaced ? sectors->shift : shift, std::nullopt, "none", !sectors && d_sectors.votes() > 0
    };
}

bool slope_evidence::contradicts(const slope_fix& fix) const
{
    if (fix.source == "anchor") {
        const auto now = d_anchor.votes() >= steady_votes ? by_anchor(0, 0) : std::nullopt;
        return now && std::abs(wrapped(now->shift - fix.shift)) >
                          std::max(jump_beamwidths / d_elements,
                                   jump_deviations * now->deviation.value_or(0));
    }
    return fix.source == "sectors" && d_sectors.votes() >= fewest_sector_votes &&
           d_sectors.agreement(fix.shift) < least_agreement_held &&
           keeps_echoes_inside(d_sectors.decide(), d_sectors.votes());
}

} // namespace gr::isac::kernel
