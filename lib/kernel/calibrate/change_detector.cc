// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/change_detector.h"

#include "kernel/calibrate/multistart.h"

namespace gr::isac::kernel {
namespace {

// With the misfit up by this share, the old estimate may get the direction of every echo wrong.
// One EM step from it then shows nothing, so the block is fitted afresh.
constexpr double lost_alignment = 0.1;
// A jump that moves κ by a mean square d raises the misfit by d, or by d/2 if it comes in the
// middle of a block. A rise that stays under this share of d, even with sure_deviations added to
// it, is therefore no jump.
constexpr double least_rise_in_jump = 0.25;
constexpr double sure_deviations = 3;
// A real array's misfit in its worst direction, over its mean misfit.
constexpr double worst_direction = 3;
// A rise of so many times the misfit of a real array and of the block itself is surely a jump.
constexpr double gross_rise = 2;
// An estimate that has not converged gives way to one from movers with this many times less loss.
constexpr double clearly_better = 2;

} // namespace

//! \p fresh is the estimate from \p block alone.
bool change_detector::estimate_jumped(const source_sums& block,
                                      const kappa_estimate& fresh,
                                      const history& known,
                                      wave_fitter& fitter) const
{
    // Several movers that fit one κ well, and no longer fit κ̂ at all, need no finer test.
    const misfit_mean rise = known.sums.rise_in_misfit(block, fresh.kind);
    if (fresh.kind == echo_kind::mover && count(block.of(fresh.kind)) > 1 &&
        rise.mean() > gross_rise * (most_real_misfit + fresh.misfit)) {
        return true;
    }
    // Biases cancel if both estimates rest on the same still sources. Otherwise they are allowed
    // for, and so is a direction in which a real array fits worse than on average.
    const bool same_sources =
        !block.has(echo_kind::mover) && known.estimate.kind == echo_kind::frame;
    const double allowance = (same_sources ? 0 : fresh.squared_bias + known.estimate.squared_bias) +
                             worst_direction * std::min(known.estimate.misfit, most_real_misfit);
    // If the still echoes have moved too, the movers need only agree with that.
    const double distance = fitter.distance(fresh.kappa, known.estimate.kappa);
    const bool borne_out =
        d_clutter_moved && fresh.kind == echo_kind::mover &&
        distance > least_jump + allowance + fresh.variance + known.estimate.variance;
    if (!borne_out && !differ(known.estimate, fresh, allowance, fitter)) {
        return false;
    }
    return rise.mean() + sure_deviations * std::sqrt(rise.variance()) >=
           least_rise_in_jump * distance;
}

change_detector::finding change_detector::examine(const echoes& seen,
                                                  const sufficient_statistics& block,
                                                  const history& known,
                                                  wave_fitter& fitter)
{
    using verdict = clutter_change_test::verdict;
    const verdict clutter = d_clutter.compare(seen, fitter);
    if (clutter == verdict::jumped ||
        block.slope.contradicts(known.fix, known.estimate, fitter.array())) {
        return finding::jumped;
    }
    d_clutter_steady &= clutter == verdict::steady;
    d_clutter_moved |= clutter == verdict::moved;

    const bool has_movers = block.sums.has(echo_kind::mover);
    const bool unsure = !known.converged;
    const auto misaligned = [&](echo_kind kind) {
        return known.sums.rise_in_misfit(block.sums, kind).mean() > lost_alignment;
    };
    kappa_estimate fresh = block.sums.estimate(fitter.transmitters());
    if (misaligned(fresh.kind) || (has_movers && (unsure || misaligned(echo_kind::mover)))) {
        fresh = sum_echoes(seen, multistart_em(seen, known.estimate.kappa, fitter), fitter)
                    .estimate(fitter.transmitters());
    }
    // The first movers may show that what the clutter suggested is far off.
    const bool first_movers = has_movers && known.estimate.kind != echo_kind::mover;
    const bool jumped = !(unsure && first_movers) && !d_clutter_steady &&
                        estimate_jumped(block.sums, fresh, known, fitter);
    const bool again = d_suspect == fresh.kind;
    const bool confirmed =
        again || d_clutter_moved ||
        (fresh.kind == echo_kind::frame && known.estimate.kind == echo_kind::frame);
    if (jumped) {
        d_suspect = fresh.kind;
        return again ? finding::jumped_earlier : confirmed ? finding::jumped : finding::suspicious;
    }
    if (has_movers || !known.sums.has(echo_kind::mover)) {
        d_clutter_steady = true;
        d_clutter_moved = false;
    }
    if (has_movers || again) {
        d_suspect.reset();
    }
    const bool far_off = fitter.distance(fresh.kappa, known.estimate.kappa) >
                         (first_movers ? least_jump : usable_loss);
    const bool better = unsure && far_off && fresh.kind == echo_kind::mover &&
                        clearly_better * fresh.loss() < known.estimate.loss();
    return better ? finding::better_estimate : finding::agrees;
}

} // namespace gr::isac::kernel
