// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/learner_core.h"

#include "kernel/calibrate/direct_path_slope.h"
#include "kernel/calibrate/leftovers.h"
#include "kernel/calibrate/multistart.h"
#include "require.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// Lengths are in frames that hold an echo. Longer blocks make the tests surer, but answer later.
constexpr index acquisition_frames = 128;
constexpr index block_frames = 64;
constexpr index shortest_block = 8;
// A recording's last block is tested for a jump only if it has this many.
constexpr index shortest_tested_block = block_frames / 4;
// Blocks are cut so that the memory spans this many, and fades in small steps.
constexpr index blocks_in_memory = 4;

// So many echoes end a block early, which bounds memory and time. While the noise's covariance is
// still being measured, more may wait.
constexpr index most_waiting_echoes = 1024;
constexpr index most_echoes_before_whitening = 2 * most_waiting_echoes;
constexpr index remembered_movers = 64; // a batch for the gradient learners

constexpr index most_false_echoes = 3;    // as many as a long capture of noise may hold
constexpr double false_echo_energy = 20;  // noise passes that in one of 5·10⁸ cells
constexpr double assumed_guess_db = 0.05; // for a guess that does not state its loss
// A guess may be from other directions, so its bias and misfit add to those of the echoes.
constexpr double guess_allowance = 2;

// The stride doubles while noise gives κ̂ less than this variance, which is 0.001 dB. That doubles
// the variance too, so the stride is halved only well above it.
constexpr double ample_noise = 2e-4;
constexpr double excess_noise = 4 * ample_noise;
// Skipping frames delays the news of a change by as many times.
constexpr double longest_run_stride = 8;

bool same(const std::optional<anchor>& a, const std::optional<anchor>& b)
{
    return a && b ? a->range_m == b->range_m && a->angle_deg == b->angle_deg : !a && !b;
}

bool starts_frame(const echo& each) { return each.first; }
bool is_mover(const echo& each) { return each.kind == echo_kind::mover; }

} // namespace

learner_core::learner_core(const parameters& params, double memory, std::optional<anchor> known)
    : d_params(params.checked()),
      d_anchor(known),
      d_collector(params, known, d_integrate),
      d_fitter(params),
      d_statistics(no_statistics())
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
    d_changes = {}; // its still echoes are those of another scene
    d_collector.restart_run();
}

void learner_core::configure(const parameters& params, std::optional<anchor> known, int integrate)
{
    d_params.check_same_shape(params);
    d_collector = echo_collector(params, known, integrate);
    const bool same_array = params.element_positions_m == d_params.element_positions_m;
    const bool same_view =
        params.spacing_in_wavelengths() == d_params.spacing_in_wavelengths() &&
        params.elevation_deg == d_params.elevation_deg &&
        (params.element_positions_m.empty() || params.carrier_hz == d_params.carrier_hz);
    const bool same_slope_inputs = same_array && same_view && same(known, d_anchor) &&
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
    if (same_slope_inputs) {
        return;
    }
    d_statistics.slope.restart_axes(d_fitter.array(), known);
    d_coupling.forget_anchor();
    d_waiting.erase(std::remove_if(d_waiting.begin(),
                                   d_waiting.end(),
                                   [](const echo& each) { return each.kind == echo_kind::anchor; }),
                    d_waiting.end());
    if (d_mode == mode::tracking &&
        (d_fix.source() == slope_source::anchor || d_fix.source() == slope_source::sectors)) {
        d_saved = saved_slope{ d_estimate, as_saved(d_fix) };
        d_saved->estimate.kappa = d_fitter.array().steered(d_estimate.kappa, d_fix.shift());
    }
}

void learner_core::set_coupling(bool learned)
{
    d_learns_coupling = learned;
    d_statistics.slope.set_mapped(learned, d_fitter.array());
    d_result.known_angles_needed = 0;
}

void learner_core::set_direct_path(const cvector& response, const parameters& given)
{
    require(response.empty() || count(response) == given.elements,
            "the direct path must have {} values, not {}",
            given.elements,
            response.size());
    require(std::isfinite(energy(response)), "the direct path holds NaN or Inf");
    d_direct_path = response;
    d_direct_path.resize(response.empty() ? 0 : d_params.elements);
    d_transmitter_m = given.transmitter_m.value_or(vector3{});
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
    std::optional<saved_slope> given;
    if (guess) {
        given = saved_slope{ coupling.start(*guess, d_params, array), stated_fix(*guess, array) };
        given->estimate.variance = from_decibels(guess->loss_db.value_or(assumed_guess_db)) - 1;
        fresh.coupling = guess->coupling;
        fresh.loss_db = guess->loss_db;
        fresh.misfit_db = guess->misfit_db;
        fresh.angle_uncertainty_deg = guess->angle_uncertainty_deg;
        fresh.elevation_uncertainty_deg = guess->elevation_uncertainty_deg;
        fresh.elevation_open = guess->elevation_open;
        fresh.slope_source = name_of(given->fix.source());
    }
    d_coupling = std::move(coupling);
    d_guess = std::move(given);
    d_saved = d_guess;
    d_result = fresh;
    enter(learner_state::learning);
    if (d_params.elements == 1) {
        d_result.loss_db = 0;
        enter(learner_state::converged);
    }
    d_collector = echo_collector(d_params, d_anchor, d_integrate);
    d_known_angles = {};
    d_waiting.clear();
    d_latest_movers.clear();
    start_acquiring();
}

void learner_core::note_new_echoes(index from)
{
    // From a transmitter that stands apart, the direct path is a plane wave like any echo.
    const bool leaks = energy(d_direct_path) > 0 && d_transmitter_m == vector3{};
    for (auto each = d_waiting.begin() + from; each != d_waiting.end(); ++each) {
        each->beyond_direct_path.reset();
        if (leaks) {
            compare_with_direct_path(*each, d_direct_path, d_params.transmitters);
        }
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
    if (d_params.elements == 1) {
        ++d_result.frames;
        return;
    }
    const index before = count(d_waiting);
    const std::uint64_t colours = d_collector.noise().colours_found();
    const index worth = d_collector.take(input, trusts_angles(), d_waiting, d_result);
    if (d_collector.noise().colours_found() != colours) {
        forget_unwhitened(worth);
        return;
    }
    if (worth == 0) {
        return;
    }
    note_new_echoes(before);
    d_waiting_frames += worth;
    if (!d_collector.noise().settled() && count(d_waiting) < most_echoes_before_whitening) {
        return;
    }
    switch (d_mode) {
    case mode::acquiring:
        on_acquiring();
        break;
    case mode::tracking:
        on_tracking();
        break;
    }
}

bool learner_core::trusts_angles() const
{
    return d_state == learner_state::converged &&
           (d_fix.source() == slope_source::sectors || d_fix.source() == slope_source::anchor);
}

bool learner_core::block_is_full(index longest) const
{
    const double wanted = d_memory / real(blocks_in_memory * d_collector.stride());
    return real(d_waiting_frames) >= std::clamp(wanted, real(shortest_block), real(longest)) ||
           count(d_waiting) >= most_waiting_echoes;
}

void learner_core::finish()
{
    const index before = count(d_waiting);
    d_waiting_frames += d_collector.flush(d_waiting, d_result);
    note_new_echoes(before);
    if (d_waiting_frames > 0 && d_mode == mode::tracking) {
        track(d_waiting_frames >= shortest_tested_block, true);
    } else if (d_learns_coupling && d_mode == mode::tracking && d_result.loss_db) {
        publish(true);
    }
    // Echoes still wait if it was acquiring, or if the last block made it start again.
    if (d_waiting_frames > 0) {
        acquire(true);
    }
}

echoes learner_core::leading_movers() const
{
    return d_estimate.kind == echo_kind::mover ? d_latest_movers : echoes{};
}

void learner_core::start_acquiring()
{
    d_mode = mode::acquiring;
    d_waiting_frames = 0;
    d_next_fit = 1;
    d_changes = {};
    d_estimate =
        d_guess && d_result.frames == 0 ? d_guess->estimate : kappa_estimate{ d_result.kappa };
    d_fitter.expect({}, true);
    d_collector.set_stride(1, false);
    ++d_revision;
}

sufficient_statistics learner_core::no_statistics() const
{
    return { d_fitter.array(), d_anchor, d_learns_coupling };
}

//! Replaces the statistics by those of the waiting echoes, fitted with \p kappa.
void learner_core::gather(const cvector& kappa)
{
    d_statistics = no_statistics();
    d_orders = {};
    d_coupling.forget_fit();
    d_statistics.add(d_waiting, kappa, d_fitter, d_orders);
    d_statistics.sums.settle();
    d_estimate = d_statistics.sums.estimate(d_params.transmitters);
}

// All echoes so far are fitted each time that their frames have doubled, until a block is full.
void learner_core::on_acquiring()
{
    if (block_is_full(acquisition_frames)) {
        acquire(true);
        d_mode = mode::tracking;
        drop_waiting();
    } else if (d_waiting_frames >= d_next_fit) {
        acquire(false);
    }
}

void learner_core::acquire(bool no_more_to_come)
{
    d_next_fit = 2 * d_waiting_frames;
    const bool closed = d_fitter.array().closed();
    d_fitter.expect(d_fitter.expected_shift(), true);
    gather(multistart_em(d_waiting, d_estimate.kappa, d_fitter));
    if (!d_fitter.array().is_line()) {
        // With the slope put right, the fitter finds echoes that it looked for in the wrong place.
        const slope_fix first = d_statistics.slope.resolve(d_estimate, {}, d_fitter);
        d_fitter.expect(first.shift(), closed);
        gather(run_em(d_waiting, d_estimate.kappa, d_fitter));
    }
    const bool good = d_estimate.variance < usable_loss;
    const bool usable = no_more_to_come ? good || count(d_waiting) > most_false_echoes
                                        : good && d_waiting_frames > 1;
    if (usable) {
        const bool relearning = d_state == learner_state::changed && !no_more_to_come;
        publish(no_more_to_come);
        enter(relearning ? learner_state::changed : d_state);
    }
}

void learner_core::on_tracking()
{
    if (block_is_full(block_frames)) {
        track(true, false);
    }
}

void learner_core::track(bool may_have_changed, bool at_end)
{
    sufficient_statistics block = no_statistics();
    block.sums = source_sums(d_estimate.noise * d_estimate.dof / d_params.elements);
    block.add(d_waiting, d_estimate.kappa, d_fitter, d_orders);
    using finding = change_detector::finding;
    const change_detector::history known{
        d_statistics.sums, d_estimate, d_fix, d_state == learner_state::converged
    };
    switch (may_have_changed ? d_changes.examine(d_waiting, block, known, d_fitter)
                             : finding::agrees) {
    case finding::jumped:
        drop_older_echoes();
        [[fallthrough]];
    case finding::jumped_earlier:
        note_change();
        acquire_from_waiting();
        d_result.frames_used = d_waiting_frames;
        return;
    case finding::better_estimate:
        acquire_from_waiting();
        return;
    case finding::suspicious:
        d_collector.set_stride(1, false);
        drop_waiting();
        return;
    case finding::agrees:
        break;
    }
    const double kept = std::exp(-real(d_waiting_frames * d_collector.stride()) / d_memory);
    d_statistics.sums.merge(block.sums, kept);
    d_statistics.slope.merge(block.slope, kept, d_fitter.array());
    d_estimate = d_statistics.sums.estimate(d_params.transmitters);
    drop_waiting();
    publish(at_end);
    choose_stride();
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
    enter(learner_state::changed);
    d_result.loss_db.reset();
    d_result.misfit_db.reset();
    d_result.channel_order.clear();
    d_result.slope_source = name_of(slope_source::none);
    d_result.angle_uncertainty_deg.reset();
    d_result.elevation_uncertainty_deg.reset();
    d_result.coupling.clear();
    d_coupling = {};
    d_guess.reset();
    d_saved.reset();
    d_known_angles = {};
    d_latest_movers.clear();
    d_collector.restart_run();
}

void learner_core::drop_waiting()
{
    d_collector.recycle(d_waiting);
    d_waiting_frames = 0;
}

// A recording, whose memory is infinite, is used in full. So is a stream, until more frames would
// add nothing.
void learner_core::choose_stride()
{
    index stride = d_collector.stride();
    if (std::isinf(d_memory)) {
        stride = 1;
    } else if (d_estimate.noise < ample_noise) {
        stride *= 2;
    } else if (d_estimate.noise > excess_noise) {
        stride /= 2;
    }
    // A detector that integrates reads κ̂ once a run.
    const bool converged = d_state == learner_state::converged;
    const double most =
        std::clamp(d_memory / (blocks_in_memory * block_frames), 1.0, longest_run_stride);
    const index by_run = std::clamp<index>(d_run_length / block_frames, 1, floor_index(most));
    const bool alert = d_known_angle_deg || d_changes.suspects_jump();
    stride = std::clamp<index>(stride, 1, d_collector.longest_stride());
    d_collector.set_stride(alert ? 1 : std::max(stride, converged ? by_run : 1), converged);
}

//! Tests the guess against the echoes, and returns the better of the two estimates.
kappa_estimate learner_core::check_guess()
{
    if (!d_guess) {
        return d_estimate;
    }
    kappa_estimate guessed = d_guess->estimate;
    const double misfit = std::min(std::max(guessed.misfit, d_estimate.misfit), most_real_misfit);
    if (differ(
            guessed, d_estimate, guess_allowance * (d_estimate.squared_bias + misfit), d_fitter)) {
        note_change();
        return d_estimate;
    }
    if (d_estimate.variance + d_estimate.squared_bias > guessed.variance) {
        guessed.kappa = d_fitter.aligned(guessed.kappa, d_estimate.kappa);
        guessed.misfit = d_estimate.misfit;
        return guessed;
    }
    d_guess.reset();
    return d_estimate;
}

void learner_core::enter(learner_state state)
{
    d_state = state;
    d_result.state = name_of(state);
}

void learner_core::publish(bool at_end)
{
    const manifold& array = d_fitter.array();
    const kappa_estimate best = check_guess();
    slope_hints hints;
    hints.known = d_known_angles.resolve(best, d_fitter);
    if (d_saved) {
        hints.saved = d_saved->fix_for(best, d_fitter);
    }
    if (!hints.known && !d_anchor) {
        hints.known =
            direct_path_slope(d_direct_path, d_transmitter_m, best, hints.saved, d_fitter);
    }
    if (d_mode == mode::tracking) {
        hints.held = d_fix;
    }
    // On a closed array, the directions can refute a saved slope.
    if (array.closed() && hints.saved && hints.saved->source() == slope_source::saved &&
        d_statistics.slope.contradicts(*hints.saved, d_estimate, array)) {
        note_change();
        hints.saved.reset();
    }
    d_fix = d_statistics.slope.resolve(best, hints, d_fitter);
    d_fitter.expect(d_fix.shift(), d_fix.source() != slope_source::none);
    d_result.channel_order = d_orders.find(d_estimate, d_fitter);
    d_result.carrier_hz = d_params.carrier_hz;
    describe(best, d_fix, array, d_result);
    // Directions fade from the memory, but the slope that they showed still holds.
    if (d_fix.source() == slope_source::directions && d_mode == mode::tracking &&
        (!hints.saved || hints.saved->shift().parts != d_fix.shift().parts)) {
        d_saved = saved_slope{ best, d_fix };
        d_saved->estimate.kappa = array.steered(best.kappa, d_fix.shift());
    }
    if (d_learns_coupling && (at_end || d_mode == mode::tracking)) {
        d_result.known_angles_needed = d_coupling.update(
            d_statistics.slope.directions(), d_known_angles, best, d_fix, d_params, array, at_end);
    }
    d_coupling.apply(best, d_result);
    const bool awaited = std::any_of(
        d_fix.axes.begin(), d_fix.axes.end(), [](const axis_fix& each) { return each.awaited; });
    const bool may_be_noise =
        best.noise * most_false_echoes * false_echo_energy > d_params.elements;
    enter(next_state(d_state, d_result, awaited || may_be_noise));
    ++d_revision;
}

} // namespace gr::isac::kernel
