// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/learner_core.h"

#include "kernel/learning/starts.h"
#include "require.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// Lengths are in frames that hold an echo.
constexpr index acquisition_frames = 128;
constexpr index block_frames = 64;
constexpr index shortest_block = 8;
constexpr index most_waiting_echoes = 1024;
constexpr index remembered_movers = 64;

constexpr double usable_loss = 0.1;       // 0.4 dB: a worse fit may be noise alone
constexpr index stray_echoes = 3;         // as many as a long capture of noise may hold
constexpr double assumed_guess_db = 0.05; // for a guess that does not state its loss

// With the misfit up by this share, the old shape may align no echo, so that one step from it
// shows nothing.
constexpr double lost_alignment = 0.1;
// A jump that moves κ by a mean square d raises the misfit by d. One in the middle of a block
// raises it by half of that, and the next block by the rest.
constexpr double least_rise_in_jump = 0.25;
constexpr double sure_deviations = 3;
constexpr double worst_direction = 3; // times the mean misfit

// While noise leaves κ̂ this variance, which is 0.001 dB, half the frames would do.
constexpr double ample_noise = 2e-4;
// Passing over frames delays the news of a change by as many times.
constexpr double longest_run_stride = 8;

bool same(const std::optional<anchor>& a, const std::optional<anchor>& b)
{
    return a && b ? a->range_m == b->range_m && a->angle_deg == b->angle_deg : !a && !b;
}

bool starts_frame(const echo& each) { return each.first; }
bool is_mover(const echo& each) { return each.kind == echo_kind::mover; }

slope_fix as_saved(slope_fix fix)
{
    for (axis_fix& each : fix.axes) {
        each.source = each.source == "none" ? "none" : "saved";
    }
    return fix;
}

slope_fix stated_fix(const calibration& given, const manifold& array)
{
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        const bool vertical = array.is_vertical(i);
        fix.axes[i].source = vertical && given.elevation_open ? "none" : given.slope_source;
        if (const auto deg =
                vertical ? given.elevation_uncertainty_deg : given.angle_uncertainty_deg) {
            fix.axes[i].deviation = array.scale(i) * std::sin(radians(*deg));
        }
    }
    return as_saved(fix);
}

} // namespace

learner_core::learner_core(const parameters& params, double memory, std::optional<anchor> known)
    : d_params(params.checked()),
      d_anchor(known),
      d_source(params, known, d_integrate),
      d_fitter(params),
      d_evidence(no_evidence())
{
    set_memory(memory);
    reset(std::nullopt);
}

void learner_core::set_memory(double memory)
{
    require(memory >= shortest_block,
            "the memory must be at least {} frames, not {:g}",
            shortest_block,
            memory);
    d_memory = memory;
}

void learner_core::set_known_angle(std::optional<double> angle_deg)
{
    check_known_angle(d_params, angle_deg.value_or(0), "a known angle");
    d_known_angle_deg = angle_deg;
    d_source.restart_run();
}

void learner_core::configure(const parameters& params, std::optional<anchor> known, int integrate)
{
    d_params.check_same_shape(params);
    d_source = echo_source(params, known, integrate);
    const bool same_array = params.element_positions_m == d_params.element_positions_m;
    const bool same_view =
        params.spacing_in_wavelengths() == d_params.spacing_in_wavelengths() &&
        params.elevation_deg == d_params.elevation_deg &&
        (params.element_positions_m.empty() || params.carrier_hz == d_params.carrier_hz);
    const bool same_evidence = same_array && same_view && same(known, d_anchor) &&
                               params.sector_deg == d_params.sector_deg;
    d_params = params;
    d_anchor = known;
    d_integrate = integrate;
    if (!same_array || !same_view) {
        const wave_fitter before = std::exchange(d_fitter, wave_fitter(params));
        if (!before.array().is_line() || !d_fitter.array().is_line()) {
            // What was learned is a fair guess for the same elements, but its sums are not.
            const bool kept = same_array && d_result.loss_db;
            reset(kept ? std::optional(d_result) : std::nullopt);
            return;
        }
    }
    if (same_evidence) {
        return;
    }
    d_evidence.slope.restart_votes(d_fitter.array(), known);
    d_coupling.forget_anchor();
    d_waiting.erase(std::remove_if(d_waiting.begin(),
                                   d_waiting.end(),
                                   [](const echo& each) { return each.kind == echo_kind::anchor; }),
                    d_waiting.end());
    if (d_phase == phase::tracking && (d_fix.source() == "anchor" || d_fix.source() == "sectors")) {
        d_saved = reference{ d_shape, as_saved(d_fix) };
        d_saved->then.kappa = d_fitter.array().tilted(d_shape.kappa, d_fix.shift());
    }
}

void learner_core::set_coupling(bool learned)
{
    d_learns_coupling = learned;
    d_evidence.slope.set_mapped(learned, d_fitter.array());
    d_result.known_angles_needed = 0;
}

void learner_core::reset(const std::optional<calibration>& guess)
{
    const manifold& array = d_fitter.array();
    calibration fresh;
    fresh.kappa =
        guess ? normalised_kappa(guess->kappa, d_params.elements) : cvector(d_params.elements, 1);
    fresh.carrier_hz = d_params.carrier_hz;
    if (!array.is_line()) {
        fresh.element_positions_m = d_params.element_positions_m;
    }
    coupling_learner coupling;
    std::optional<reference> given;
    if (guess) {
        given = reference{ coupling.start(*guess, d_params, array), stated_fix(*guess, array) };
        given->then.variance = from_decibels(guess->loss_db.value_or(assumed_guess_db)) - 1;
        fresh.coupling = guess->coupling;
        fresh.loss_db = guess->loss_db;
        fresh.misfit_db = guess->misfit_db;
        fresh.angle_uncertainty_deg = guess->angle_uncertainty_deg;
        fresh.elevation_uncertainty_deg = guess->elevation_uncertainty_deg;
        fresh.elevation_open = guess->elevation_open;
        fresh.slope_source = given->fix.source();
    }
    d_coupling = std::move(coupling);
    d_guess = std::move(given);
    d_saved = d_guess;
    d_result = fresh;
    d_source = echo_source(d_params, d_anchor, d_integrate);
    d_known_angles = {};
    d_waiting.clear();
    d_latest_movers.clear();
    start_acquiring();
}

void learner_core::note_new_echoes(index from)
{
    for (auto each = d_waiting.begin() + from; each != d_waiting.end(); ++each) {
        if (is_mover(*each)) {
            if (count(d_latest_movers) == remembered_movers) {
                d_latest_movers.erase(d_latest_movers.begin());
            }
            d_latest_movers.push_back(*each);
        } else if (d_known_angle_deg && each->first) {
            d_known_angles.add(*each, *d_known_angle_deg);
        } else if (d_learns_coupling && d_anchor && each->kind == echo_kind::anchor) {
            d_coupling.add_anchor(*each, d_anchor->angle_deg);
        }
    }
}

// Noise from one direction passes for echoes until it is whitened.
void learner_core::forget_unwhitened(index latest_worth)
{
    const auto forgotten = static_cast<std::uint64_t>(d_waiting_frames + latest_worth);
    d_result.frames_used -= std::min(d_result.frames_used, forgotten);
    drop_waiting();
    d_next_fit = 1;
}

void learner_core::learn(const frame& input)
{
    const index before = count(d_waiting);
    const std::uint64_t colours = d_source.noise().colours_found();
    const index worth = d_source.take(input, d_waiting, d_result);
    if (d_source.noise().colours_found() != colours) {
        forget_unwhitened(worth);
        return;
    }
    if (worth == 0) {
        return;
    }
    note_new_echoes(before);
    d_waiting_frames += worth;
    if (!d_source.noise().judged() && count(d_waiting) < 2 * most_waiting_echoes) {
        return;
    }
    const index longest = d_phase == phase::acquiring ? acquisition_frames : block_frames;
    const double wanted = d_memory / real(4 * d_source.stride());
    const bool full =
        real(d_waiting_frames) >= std::clamp(wanted, real(shortest_block), real(longest)) ||
        count(d_waiting) >= most_waiting_echoes;
    if (d_phase == phase::acquiring && (full || d_waiting_frames >= d_next_fit)) {
        acquire(full, full);
    } else if (full) {
        track(true, false);
    }
}

void learner_core::finish()
{
    const index before = count(d_waiting);
    d_waiting_frames += d_source.flush(d_waiting, d_result);
    note_new_echoes(before);
    if (d_waiting_frames > 0 && d_phase == phase::tracking) {
        track(d_waiting_frames >= block_frames / 4, true);
    } else if (d_learns_coupling && d_phase == phase::tracking && d_result.loss_db) {
        publish(true);
    }
    if (d_waiting_frames > 0) {
        acquire(false, true);
    }
}

echoes learner_core::leading_movers() const
{
    return d_shape.kind == echo_kind::mover ? d_latest_movers : echoes{};
}

void learner_core::start_acquiring()
{
    d_phase = phase::acquiring;
    d_waiting_frames = 0;
    d_next_fit = 1;
    d_clutter = {};
    d_clutter_moved = false;
    d_clutter_steady = true;
    d_suspect.reset();
    d_shape = d_guess && d_result.frames == 0 ? d_guess->then : shape{ d_result.kappa };
    d_fitter.expect({}, true);
    d_source.set_stride(1, false);
    ++d_revision;
}

evidence learner_core::no_evidence() const
{
    return { d_fitter.array(), d_anchor, d_learns_coupling };
}

//! Makes the waiting echoes, as \p kappa fits them, all the evidence.
void learner_core::gather(const cvector& kappa)
{
    d_evidence = no_evidence();
    d_orders = {};
    d_coupling.forget_fit();
    d_evidence.add(d_waiting, kappa, d_fitter, d_orders);
    d_evidence.sums.settle();
    d_shape = d_evidence.sums.estimate();
}

void learner_core::acquire(bool last, bool no_more_to_come)
{
    d_next_fit = 2 * d_waiting_frames;
    const bool closed = d_fitter.array().closed();
    d_fitter.expect(d_fitter.expected_shift(), true);
    gather(fit_shape(d_waiting, d_shape.kappa, d_fitter));
    if (!d_fitter.array().is_line()) {
        // With the slope put right, the fitter finds echoes that it looked for in the wrong place.
        const slope_fix first = d_evidence.slope.resolve(d_shape, {}, d_fitter);
        d_fitter.expect(first.shift(), closed);
        gather(polish_shape(d_waiting, d_shape.kappa, d_fitter));
    }
    const bool good = d_shape.variance < usable_loss;
    const bool usable =
        no_more_to_come ? good || count(d_waiting) > stray_echoes : good && d_waiting_frames > 1;
    if (usable) {
        const bool relearning = d_result.state == "changed" && !no_more_to_come;
        publish(no_more_to_come);
        d_result.state = relearning ? "changed" : d_result.state;
    }
    if (last) {
        d_phase = phase::tracking;
        drop_waiting();
    }
}

void learner_core::track(bool may_have_changed, bool at_end)
{
    evidence block = no_evidence();
    block.sums = shape_sums(d_shape.noise * d_shape.spare / d_params.elements);
    block.add(d_waiting, d_shape.kappa, d_fitter, d_orders);
    switch (may_have_changed ? examine(block) : finding::agrees) {
    case finding::jumped:
        drop_older_echoes();
        [[fallthrough]];
    case finding::jumped_earlier:
        note_change();
        acquire_from_waiting();
        d_result.frames_used = d_waiting_frames;
        return;
    case finding::knows_better:
        acquire_from_waiting();
        return;
    case finding::suspicious:
        d_source.set_stride(1, false);
        drop_waiting();
        return;
    case finding::agrees:
        break;
    }
    const double kept = std::exp(-real(d_waiting_frames * d_source.stride()) / d_memory);
    d_evidence.sums.merge(block.sums, kept);
    d_evidence.slope.merge(block.slope, kept, d_fitter.array());
    d_shape = d_evidence.sums.estimate();
    drop_waiting();
    publish(at_end);
    choose_stride();
}

bool learner_core::shape_jumped(const shape_sums& block, const shape& told)
{
    // Several movers that fit one κ well, and no longer fit κ̂ at all, need no finer test.
    const misfit_mean rise = d_evidence.sums.rise_in_misfit(block, told.kind);
    if (told.kind == echo_kind::mover && count(block.of(told.kind)) > 1 &&
        rise.mean() > 2 * most_real_misfit + 2 * told.misfit) {
        return true;
    }
    // A source that cannot vouch for itself may be a mixture, unless κ̂ rests on its own past.
    // And a real array answers a few directions worse than it does on average.
    const bool own_past = !block.has(echo_kind::mover) && d_shape.kind == echo_kind::frame;
    const double allowance = (own_past ? 0 : told.doubt + d_shape.doubt) +
                             worst_direction * std::min(d_shape.misfit, most_real_misfit);
    // If the still echoes have moved too, the movers need only agree with that.
    const double distance = d_fitter.distance(told.kappa, d_shape.kappa);
    const bool borne_out = d_clutter_moved && told.kind == echo_kind::mover &&
                           distance > least_jump + allowance + told.variance + d_shape.variance;
    if (!borne_out && !differ(d_shape, told, allowance, d_fitter)) {
        return false;
    }
    return rise.mean() + sure_deviations * std::sqrt(rise.variance()) >=
           least_rise_in_jump * distance;
}

learner_core::finding learner_core::examine(const evidence& block)
{
    using verdict = clutter_watch::verdict;
    const verdict clutter = d_clutter.compare(d_waiting, d_fitter);
    if (clutter == verdict::jumped || block.slope.contradicts(d_fix, d_shape, d_fitter.array())) {
        return finding::jumped;
    }
    d_clutter_steady &= clutter == verdict::steady;
    d_clutter_moved |= clutter == verdict::moved;

    const bool has_movers = block.sums.has(echo_kind::mover);
    const bool unsure = d_result.state != "converged";
    const auto misaligned = [&](echo_kind kind) {
        return d_evidence.sums.rise_in_misfit(block.sums, kind).mean() > lost_alignment;
    };
    shape told = block.sums.estimate();
    if (misaligned(told.kind) || (has_movers && (unsure || misaligned(echo_kind::mover)))) {
        told = sum_echoes(d_waiting, fit_shape(d_waiting, d_shape.kappa, d_fitter), d_fitter)
                   .estimate();
    }
    // The first movers may show that what the clutter suggested is far off.
    const bool first_movers = has_movers && d_shape.kind != echo_kind::mover;
    const bool jumped =
        !(unsure && first_movers) && !d_clutter_steady && shape_jumped(block.sums, told);
    const bool again = d_suspect == told.kind;
    const bool confirmed = again || d_clutter_moved ||
                           (told.kind == echo_kind::frame && d_shape.kind == echo_kind::frame);
    if (jumped) {
        d_suspect = told.kind;
        return again ? finding::jumped_earlier : confirmed ? finding::jumped : finding::suspicious;
    }
    if (has_movers || !d_evidence.sums.has(echo_kind::mover)) {
        d_clutter_steady = true;
        d_clutter_moved = false;
    }
    if (has_movers || again) {
        d_suspect.reset();
    }
    const bool far_off =
        d_fitter.distance(told.kappa, d_shape.kappa) > (first_movers ? least_jump : usable_loss);
    return unsure && far_off && told.kind == echo_kind::mover && 2 * told.loss() < d_shape.loss()
               ? finding::knows_better
               : finding::agrees;
}

// The earlier half of a block, and a run of frames, are likely to have begun before its jump.
void learner_core::drop_older_echoes()
{
    const auto middle = d_waiting.begin() + count(d_waiting) / 2;
    d_waiting.erase(d_waiting.begin(), std::find_if(middle, d_waiting.end(), starts_frame));
    d_waiting.erase(std::remove_if(d_waiting.begin(), d_waiting.end(), is_mover), d_waiting.end());
}

void learner_core::acquire_from_waiting()
{
    start_acquiring();
    d_waiting_frames = std::count_if(d_waiting.begin(), d_waiting.end(), starts_frame);
}

void learner_core::note_change()
{
    ++d_result.changes;
    d_result.state = "changed";
    d_result.loss_db.reset();
    d_result.misfit_db.reset();
    d_result.channel_order.clear();
    d_result.slope_source = "none";
    d_result.angle_uncertainty_deg.reset();
    d_result.elevation_uncertainty_deg.reset();
    d_result.coupling.clear();
    d_coupling = {};
    d_guess.reset();
    d_saved.reset();
    d_known_angles = {};
    d_latest_movers.clear();
    d_source.restart_run();
}

void learner_core::drop_waiting()
{
    d_source.recycle(d_waiting);
    d_waiting_frames = 0;
}

// A recording is used in full. So is a stream, until more frames would add nothing.
void learner_core::choose_stride()
{
    index stride = d_source.stride();
    if (std::isinf(d_memory)) {
        stride = 1;
    } else if (d_shape.noise < ample_noise) {
        stride *= 2;
    } else if (d_shape.noise > 4 * ample_noise) {
        stride /= 2;
    }
    // A detector that integrates reads κ̂ once a run. The memory keeps room for four blocks.
    const bool converged = d_result.state == "converged";
    const double most = std::clamp(d_memory / (4 * block_frames), 1.0, longest_run_stride);
    const index by_run = std::clamp<index>(d_run_length / block_frames, 1, floor_index(most));
    const bool alert = d_known_angle_deg || d_suspect;
    stride = std::clamp<index>(stride, 1, d_source.longest_stride());
    d_source.set_stride(alert ? 1 : std::max(stride, converged ? by_run : 1), converged);
}

//! Tests the guess against the echoes, and returns the better of the two shapes.
shape learner_core::check_guess()
{
    if (!d_guess) {
        return d_shape;
    }
    shape guessed = d_guess->then;
    // The guess may be from other directions, where a real array answers otherwise.
    const double misfit = std::min(std::max(guessed.misfit, d_shape.misfit), most_real_misfit);
    if (differ(guessed, d_shape, 2 * (d_shape.doubt + misfit), d_fitter)) {
        note_change();
        return d_shape;
    }
    if (d_shape.variance + d_shape.doubt > guessed.variance) {
        guessed.kappa = d_fitter.aligned(guessed.kappa, d_shape.kappa);
        guessed.misfit = d_shape.misfit;
        return guessed;
    }
    d_guess.reset();
    return d_shape;
}

// Drift moves the slope as much as any other part of κ, and only the other parts show it.
std::optional<slope_fix> learner_core::saved_fix(const shape& best)
{
    if (!d_saved) {
        return std::nullopt;
    }
    const manifold& array = d_fitter.array();
    const wave between = d_fitter.between(d_saved->then.kappa, best.kappa);
    // Drift is in the phases alone, less their mean and their slope.
    const double moved =
        2 * between.misfit / std::max(d_params.elements - 1 - array.dimensions(), 1);
    slope_fix fix = d_saved->fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        fix.axes[i].shift = between.frequency[i];
        if (auto& deviation = fix.axes[i].deviation) {
            deviation = std::sqrt(square(*deviation) + array.slope_variance(moved, along(i)));
        }
    }
    if (auto& deviation = fix.azimuth_deviation) {
        deviation = std::sqrt(square(*deviation) +
                              array.slope_variance(moved, along(0)) / square(array.scale(0)));
    }
    return fix;
}

void learner_core::publish(bool at_end)
{
    const manifold& array = d_fitter.array();
    const shape best = check_guess();
    slope_hints hints{ d_known_angles.resolve(best, d_fitter), saved_fix(best), std::nullopt };
    if (d_phase == phase::tracking) {
        hints.held = d_fix;
    }
    // A closed array shows a saved slope that is wrong.
    if (array.closed() && hints.saved && hints.saved->source() == "saved" &&
        d_evidence.slope.contradicts(*hints.saved, d_shape, array)) {
        note_change();
        hints.saved.reset();
    }
    d_fix = d_evidence.slope.resolve(best, hints, d_fitter);
    d_fitter.expect(d_fix.shift(), d_fix.source() != "none");
    d_result.channel_order = d_orders.find(d_shape, d_fitter);
    d_result.carrier_hz = d_params.carrier_hz;
    describe(best, d_fix, array, d_result);
    // Directions fade from the memory, but the slope that they showed still holds.
    if (d_fix.source() == "directions" && d_phase == phase::tracking &&
        (!hints.saved || hints.saved->shift().parts != d_fix.shift().parts)) {
        d_saved = reference{ best, d_fix };
        d_saved->then.kappa = array.tilted(best.kappa, d_fix.shift());
    }
    if (d_learns_coupling && (at_end || d_phase == phase::tracking)) {
        d_result.known_angles_needed = d_coupling.update(
            d_evidence.slope.directions(), d_known_angles, best, d_fix, d_params, array, at_end);
    }
    d_coupling.apply(best, d_result);
    judge(d_result, std::any_of(d_fix.axes.begin(), d_fix.axes.end(), [](const axis_fix& each) {
              return each.awaited;
          }));
    ++d_revision;
}

} // namespace gr::isac::kernel
